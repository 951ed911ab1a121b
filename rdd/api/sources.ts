// The nodes that a context makes from items, ranges and files.
import { statSync } from 'node:fs';
import type { Handle } from '../closure/handle.js';
import { packRecords } from '../closure/pack.js';
import { Parcel } from '../driver/parcel.js';
import { RddError } from '../errors.js';
import type { InputFile } from '../io/input-file.js';
import { listFiles } from '../io/listing.js';
import { checkComplete, readObjects } from '../io/object-files.js';
import { cutFiles, dealFiles, SPLIT_BYTES, totalSize } from '../io/splits.js';
import {
  readBinaries,
  readLines,
  readWholeTexts,
  type Split,
  type TextArgs,
} from '../io/text-files.js';
import { concatenate, cutAt, range } from '../operators/partitions.js';
import { Node, type Recipe } from '../scheduler/lineage.js';
import { show, toBatches } from '../task/batches.js';
import type { Graph, Step } from './graph.js';
import { checkPartitions } from './options.js';

/** A recipe whose input the driver sends along with each task. */
function inline({ bytes, handles, value }: Parcel, parts: Iterable<unknown>[]): Recipe {
  const held = new Set<Handle>(handles);
  const encoded = parts.map((part) =>
    Array.from(toBatches(part), (batch) => {
      const packed = packRecords(batch);
      for (const handle of packed.handles) held.add(handle);
      return packed.bytes;
    }),
  );
  return { code: new Parcel(bytes, [...held], value), parents: [], inputsOf: chunksFrom(encoded) };
}

/** Apart from its caller, so that the closure does not keep the user's items alive. */
function chunksFrom(encoded: Uint8Array[][]): Recipe['inputsOf'] {
  return (partition) => [{ kind: 'inline', chunks: encoded[partition] }];
}

export function parallelize(graph: Graph, items: Iterable<unknown>, count: number): Node {
  if (!(Symbol.iterator in Object(items))) {
    throw new RddError(`parallelize needs an array or another iterable, but got ${show(items)}.`);
  }
  const all = Array.isArray(items) ? items : [...items];
  const parts = Array.from({ length: count }, (_, i) =>
    all.slice(cutAt(i, all.length, count), cutAt(i + 1, all.length, count)),
  );
  return new Node(
    'parallelize',
    count,
    inline(graph.code('parallelize', [concatenate, null]), parts),
  );
}

export function rangeOf(
  graph: Graph,
  start: number,
  end: number,
  step: number,
  partitions: number,
): Node {
  const length = Math.max(0, Math.ceil((end - start) / step));
  if (![start, end, step].every(Number.isFinite) || step === 0 || !Number.isSafeInteger(length)) {
    throw new RddError(
      `range needs finite numbers and a step other than 0, but got ${show([start, end, step])}.`,
    );
  }
  return graph.node(
    'range',
    partitions,
    [range, { start, step, length, partitions }],
    [],
    () => [],
  );
}

interface FileLayout {
  countFor(files: InputFile[]): number;
  split(files: InputFile[], count: number): Split[][];
}

/**
 * The number of partitions is fixed now, from the files that are there now. The files themselves
 * are listed by the first action, which is also when a missing one is an error.
 */
function fromFiles<Args>(
  graph: Graph,
  operator: string,
  pattern: string,
  step: Step<Args>,
  layout: FileLayout,
): Node {
  const cwd = process.cwd();
  let present: InputFile[] | undefined;
  try {
    present = listFiles(pattern, cwd);
  } catch (error) {
    if (typeof pattern !== 'string') throw error;
  }
  const count = checkPartitions(
    present
      ? Math.max(1, layout.countFor(present))
      : Math.max(layout.countFor([]), graph.defaultParallelism),
  );
  const code = graph.code(operator, step);
  const node = new Node(operator, count, { code, parents: [], inputsOf: () => [] });
  node.name = pattern;
  node.preparations.push(async () => {
    const recipe = inline(code, layout.split(listFiles(pattern, cwd), count));
    return () => {
      node.recipe = recipe;
    };
  });
  return node;
}

function textArgs(encoding: string | undefined): TextArgs {
  try {
    return { encoding: encoding === undefined ? undefined : new TextDecoder(encoding).encoding };
  } catch {
    throw new RddError(
      `${show(encoding)} is not a known encoding. Try 'utf-8', 'windows-1252' or 'utf-16le'.`,
    );
  }
}

export function textFile(
  graph: Graph,
  pattern: string,
  least: number | undefined,
  encoding: string | undefined,
): Node {
  const minimum = checkPartitions(least ?? graph.defaultParallelism);
  return fromFiles(graph, 'textFile', pattern, [readLines, textArgs(encoding)], {
    countFor(files) {
      const zipped = files.filter(({ path }) => path.endsWith('.gz')).length;
      return Math.max(minimum, zipped, Math.ceil(totalSize(files) / SPLIT_BYTES));
    },
    split: cutFiles,
  });
}

function wholeFiles(graph: Graph, least: number | undefined): FileLayout {
  const minimum = checkPartitions(least ?? graph.defaultParallelism);
  return {
    countFor: (files) =>
      Math.min(files.length, Math.max(minimum, Math.ceil(totalSize(files) / SPLIT_BYTES))),
    split: dealFiles,
  };
}

export function wholeTextFiles(
  graph: Graph,
  pattern: string,
  least: number | undefined,
  encoding: string | undefined,
): Node {
  return fromFiles(
    graph,
    'wholeTextFiles',
    pattern,
    [readWholeTexts, textArgs(encoding)],
    wholeFiles(graph, least),
  );
}

export function binaryFiles(graph: Graph, pattern: string, least: number | undefined): Node {
  return fromFiles(graph, 'binaryFiles', pattern, [readBinaries, null], wholeFiles(graph, least));
}

export function objectFile(graph: Graph, pattern: string, least: number | undefined): Node {
  const minimum = checkPartitions(least ?? 1);
  return fromFiles(graph, 'objectFile', pattern, [readObjects, null], {
    countFor: (files) => Math.max(minimum, files.length),
    split(files, count) {
      if (statSync(pattern, { throwIfNoEntry: false })?.isDirectory()) checkComplete(files);
      return dealFiles(files, count);
    },
  });
}

/** Reads a saved folder back, one file to a partition. */
export function savedRecipe(graph: Graph, folder: string, partitions: number): Recipe {
  return inline(
    graph.code('checkpoint', [readObjects, null]),
    dealFiles(listFiles(folder), partitions),
  );
}
