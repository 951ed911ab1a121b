// The nodes that a context makes from items, ranges and files.
import { crc32 } from 'node:zlib';
import { packRecords } from '../closure/pack.js';
import { RddError } from '../errors.js';
import { readBinaryRecords } from '../formats/binary-records.js';
import { COMPRESSED_NAME } from '../formats/compression/signatures.js';
import { checkNoPartMissing, readObjects } from '../formats/object-files.js';
import {
  type FileSplit,
  partitionByBytes,
  partitionByHost,
  partitionWholeFiles,
  SPLIT_BYTES,
  totalSize,
} from '../formats/splits.js';
import { readBinaries, readLines, readWholeTexts, type TextArgs } from '../formats/text-input.js';
import { Payload } from '../lineage/payload.js';
import { type Dependency, type Lineage, type Placement, RddNode } from '../lineage/rdd-node.js';
import { concatenate, range, sliceStart } from '../operators/partitions.js';
import { InputFile } from '../storage/input-file.js';
import { estimateFiles, listFiles } from '../storage/listing.js';
import { absolutePath, displayPath, isUrl } from '../storage/paths.js';
import { toBatches } from '../task/batch-size.js';
import { previewValue } from '../task/preview-value.js';
import { checkPartitions, checkWhole } from './checks.js';
import type { Computation, LineageGraph } from './lineage-graph.js';

/** Tells where a task should run, from the handles among its encoded records. */
function placementOf(handles: object[], chunks: Uint8Array[]): Placement | undefined {
  const files = handles.filter((handle) => handle instanceof InputFile);
  const host = files.find((file) => file.host !== undefined)?.host;
  if (host !== undefined) return { host };
  if (files.every(({ path }) => isUrl(path))) return undefined;
  return { cacheKey: chunks.reduce((crc, chunk) => crc32(chunk, crc), 0) };
}

/** Builds a lineage whose input the driver encodes now and sends with each task. */
function inline({ bytes, handles, value }: Payload, parts: Iterable<unknown>[]): Lineage {
  const referenced = new Set(handles);
  const inputs = parts.map((part): Dependency => {
    const packed = Array.from(toBatches(part), (batch) => packRecords(batch));
    const chunks = packed.map((batch) => batch.bytes);
    const own = packed.flatMap((batch) => batch.handles);
    for (const handle of own) referenced.add(handle);
    return { kind: 'inline', chunks, placement: placementOf(own, chunks) };
  });
  return {
    code: new Payload(bytes, [...referenced], value),
    parents: [],
    dependenciesOf: inputsFrom(inputs),
  };
}

/** This is a separate function so that the closure does not keep the user's items alive. */
function inputsFrom(inputs: Dependency[]): Lineage['dependenciesOf'] {
  return (partition) => [inputs[partition]];
}

/** Encodes the items now, as `count` consecutive partitions. */
export function parallelize(
  graph: LineageGraph,
  items: Iterable<unknown>,
  count: number,
  code = graph.code('parallelize', [concatenate, null]),
  operator = 'parallelize',
): RddNode {
  if (!(Symbol.iterator in Object(items))) {
    throw new RddError(
      `parallelize needs an array or another iterable, but got ${previewValue(items)}.`,
    );
  }
  const all = Array.isArray(items) ? items : [...items];
  const parts = Array.from({ length: count }, (_, i) =>
    all.slice(sliceStart(i, all.length, count), sliceStart(i + 1, all.length, count)),
  );
  return new RddNode(operator, count, inline(code, parts));
}

/** Checks the arguments of `range`, and builds a node that generates the numbers in its tasks. */
export function rangeOf(
  graph: LineageGraph,
  start: number,
  end: number,
  step: number,
  partitions: number,
): RddNode {
  const length = Math.max(0, Math.ceil((end - start) / step));
  if (![start, end, step].every(Number.isFinite) || step === 0 || !Number.isSafeInteger(length)) {
    throw new RddError(
      `range needs finite numbers and a step other than 0, but got ${previewValue([start, end, step])}.`,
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
  countFor(files: readonly { path: string; size: number }[]): number;
  split(files: InputFile[], count: number): FileSplit[][];
}

/**
 * The number of partitions is fixed now, from the files that are there now. The files themselves
 * are listed by the first action, which is also when a missing one is an error.
 */
function fromFiles<Args>(
  graph: LineageGraph,
  operator: string,
  pattern: string,
  computation: Computation<Args>,
  layout: FileLayout,
): RddNode {
  const cwd = process.cwd();
  const existingFiles = estimateFiles(pattern, cwd);
  const count = checkPartitions(
    existingFiles
      ? Math.max(1, layout.countFor(existingFiles))
      : Math.max(layout.countFor([]), graph.defaultParallelism),
  );
  const code = graph.code(operator, computation);
  const node = new RddNode(operator, count, { code, parents: [], dependenciesOf: () => [] });
  node.name = displayPath(pattern);
  node.preparations.push(async () => {
    const files = await listFiles(pattern, { cwd, hosts: graph.backend.hosts });
    const lineage = inline(code, layout.split(files, count));
    return () => {
      node.lineage = lineage;
    };
  });
  return node;
}

function textArgs(encoding: string | undefined): TextArgs {
  try {
    return { encoding: encoding === undefined ? undefined : new TextDecoder(encoding).encoding };
  } catch {
    throw new RddError(
      `${previewValue(encoding)} is not a known encoding. Try 'utf-8', 'windows-1252' or 'utf-16le'.`,
    );
  }
}

/** Builds a node that reads the lines of files, which are cut into byte ranges. */
export function textFile(
  graph: LineageGraph,
  pattern: string,
  minPartitions: number | undefined,
  { encoding, delimiter }: TextArgs,
): RddNode {
  const minimum = checkPartitions(minPartitions ?? graph.defaultParallelism);
  if (delimiter !== undefined && (typeof delimiter !== 'string' || delimiter === '')) {
    throw new RddError(
      `The delimiter must be text that is not empty, such as '\\n\\n', not ${previewValue(delimiter)}.`,
    );
  }
  const args = { ...textArgs(encoding), delimiter };
  return fromFiles(graph, 'textFile', pattern, [readLines, args], byteLayout(minimum, true));
}

/** Cuts files into byte ranges. A compressed file cannot be cut, so each needs a partition. */
function byteLayout(minimum: number, mayBeCompressed: boolean): FileLayout {
  return {
    countFor(files) {
      const zipped = files.filter(({ path }) => mayBeCompressed && COMPRESSED_NAME.test(path));
      return Math.max(minimum, zipped.length, Math.ceil(totalSize(files) / SPLIT_BYTES));
    },
    split: (files, count) => partitionByHost(files, count, partitionByBytes),
  };
}

function fromWholeFiles<Args>(
  graph: LineageGraph,
  operator: string,
  pattern: string,
  minPartitions: number | undefined,
  computation: Computation<Args>,
): RddNode {
  const minimum = checkPartitions(minPartitions ?? graph.defaultParallelism);
  return fromFiles(graph, operator, pattern, computation, {
    countFor: (files) =>
      Math.min(files.length, Math.max(minimum, Math.ceil(totalSize(files) / SPLIT_BYTES))),
    split: (files, count) => partitionByHost(files, count, partitionWholeFiles),
  });
}

/** Builds a node that reads each file as a pair of path and text. */
export function wholeTextFiles(
  graph: LineageGraph,
  pattern: string,
  minPartitions: number | undefined,
  encoding: string | undefined,
): RddNode {
  const computation = [readWholeTexts, textArgs(encoding)] as const;
  return fromWholeFiles(graph, 'wholeTextFiles', pattern, minPartitions, computation);
}

/** Builds a node that reads each file as a pair of path and bytes. */
export function binaryFiles(
  graph: LineageGraph,
  pattern: string,
  minPartitions: number | undefined,
): RddNode {
  return fromWholeFiles(graph, 'binaryFiles', pattern, minPartitions, [readBinaries, null]);
}

/** Builds a node that reads files as records of `length` bytes. */
export function binaryRecords(graph: LineageGraph, pattern: string, length: number): RddNode {
  checkWhole('recordLength', length, 1, 2 ** 30);
  const layout = byteLayout(graph.defaultParallelism, false);
  return fromFiles(graph, 'binaryRecords', pattern, [readBinaryRecords, length], layout);
}

/**
 * Builds a node that reads object files. The first action fails if a saved folder is incomplete.
 */
export function objectFile(
  graph: LineageGraph,
  pattern: string,
  minPartitions: number | undefined,
): RddNode {
  const minimum = checkPartitions(minPartitions ?? 1);
  const cwd = process.cwd();
  return fromFiles(graph, 'objectFile', pattern, [readObjects, null], {
    countFor: (files) => Math.max(minimum, files.length),
    split(files, count) {
      checkNoPartMissing(files, absolutePath(pattern, cwd));
      return partitionByHost(files, count, partitionWholeFiles, true);
    },
  });
}

/** Builds the lineage that reads a checkpoint's folder back, with one file in each partition. */
export async function checkpointLineage(
  graph: LineageGraph,
  folder: string,
  partitions: number,
): Promise<Lineage> {
  const files = await listFiles(folder, { hosts: graph.backend.hosts });
  checkNoPartMissing(files, folder);
  return partsLineage(graph, files, partitions);
}

/** Builds the lineage that reads object files in order, as `count` partitions. */
export function partsLineage(graph: LineageGraph, files: InputFile[], count: number): Lineage {
  return inline(graph.code('checkpoint', [readObjects, null]), partitionWholeFiles(files, count));
}
