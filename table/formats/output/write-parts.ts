// Writes a table as a folder of parts. The workers encode and store them.
import type { RDD } from '../../../rdd/index.js';
import { quoted, warn } from '../../../rdd/internal/common.js';
import { collectHidden } from '../../../rdd/internal/operators.js';
import {
  absolutePath,
  type OutputTarget,
  type Part,
  PartWriter,
  partName,
  partNumber,
  type SaveMode,
  saveFolder,
} from '../../../rdd/internal/storage.js';
import type { Block } from '../../column/block.js';
import { type OpenFile, schemaBeside } from './appending.js';
import { type FileTimes, fileBytes, type PartLayout, settledSchema } from './file-format.js';
import {
  checkNoSubfolders,
  checkReplaced,
  foldersOf,
  respelled,
  spellingsOf,
} from './folder-spellings.js';
import { filesByFolder } from './partition-folders.js';

/** What a task reports: a part, with what its times showed, or a key that had empty text. */
type Written = { part: Part; times: FileTimes } | { emptyKey: number };

async function writeFile(
  target: OutputTarget,
  name: string,
  blocks: Iterable<Block>,
  { schema, format, style, keys }: PartLayout,
): Promise<Written> {
  const writer = new PartWriter(target, `${name}.${format.extension}${style.gzip ? '.gz' : ''}`);
  const stored = schema.filter((_, index) => !keys.includes(index));
  const times: FileTimes = [];
  for await (const bytes of fileBytes(blocks, stored, format, style, times)) writer.write(bytes);
  return { part: await writer.finish(), times };
}

/** Yields all the blocks as the content of one file, unless they have no rows. */
function* oneFile(blocks: Iterable<Block>): Generator<[folder: string, blocks: Iterable<Block>]> {
  const iterator = blocks[Symbol.iterator]();
  let next = iterator.next();
  while (!next.done && next.value.rows === 0) next = iterator.next();
  function* rest(): Generator<Block> {
    for (; !next.done; next = iterator.next()) yield next.value;
  }
  if (!next.done) yield ['', rest()];
}

/** Writes the files of one partition, and yields them as uncommitted parts. */
export async function* writePartition(
  target: OutputTarget,
  layout: PartLayout,
  partition: number,
  blocks: Iterable<Block>,
): AsyncGenerator<Written> {
  const { schema, keys } = layout;
  const counts = new Map<string, number>();
  const emptyKeys = new Set<number>();
  function* watched(): Generator<Block> {
    for (const block of blocks) {
      for (const key of keys)
        if (block.columns[key].type === 'string' && block.columns[key].values.includes(''))
          emptyKeys.add(key);
      yield block;
    }
  }
  const files = keys.length > 0 ? filesByFolder(watched(), schema, keys) : oneFile(blocks);
  for (const [own, content] of files) {
    const folder = respelled(own, layout);
    const count = counts.get(folder) ?? 0;
    counts.set(folder, count + 1);
    const suffix = count > 0 ? `_${partNumber(count)}` : '';
    yield await writeFile(
      target,
      `${folder}${partName(target, partition)}${suffix}`,
      content,
      layout,
    );
  }
  for (const emptyKey of emptyKeys) yield { emptyKey };
}

/** Writes a part with every column and no rows, so that an empty table can be read back. */
export async function* writeEmptyPart(
  target: OutputTarget,
  layout: PartLayout,
): AsyncGenerator<Written> {
  yield await writeFile(target, partName(target, 0), [], { ...layout, keys: [] });
}

const partitionsOf = (blocks: RDD<Block>, target: OutputTarget, layout: PartLayout): RDD<Written> =>
  blocks.mapPartitionsWithIndex((index, own) => writePartition(target, layout, index, own));

const partsIn = (written: Written[]): Part[] =>
  written.flatMap((own) => ('part' in own ? own.part : []));

/** Saves a table's blocks as a folder, completely or not at all. */
export function writeParts(
  blocks: RDD<Block>,
  given: PartLayout,
  path: string,
  mode: SaveMode | undefined,
  signal: AbortSignal | undefined,
  open: OpenFile,
): Promise<void> {
  const sc = blocks.context;
  async function write(
    target: OutputTarget,
    existing: { path: string; size: number }[],
  ): Promise<Part[]> {
    const joinsOthers = existing.length > 0 && mode !== 'overwrite';
    const paths = joinsOthers ? existing.map((file) => file.path) : [];
    const schema = joinsOthers
      ? await schemaBeside(open, paths, given, absolutePath(path))
      : given.schema;
    const folders = foldersOf(paths, given);
    const spellings = joinsOthers ? spellingsOf(folders, given) : undefined;
    const layout = { ...given, schema, spellings };
    const { format } = layout;
    let checked = blocks;
    if (joinsOthers && 'lines' in format && format.beside) {
      // The largest file is the likeliest to show a decimal mark, and only it is examined.
      const largest = existing.reduce((a, b) => (b.size > a.size ? b : a));
      const [old] = await sc.files(largest.path);
      if (old?.size) checked = await format.beside(blocks, layout, old);
    }
    const written = await partitionsOf(checked, target, layout).collect({ signal });
    const emptyKeys = new Set(written.flatMap((own) => ('emptyKey' in own ? own.emptyKey : [])));
    if (mode === 'overwrite-partitions') {
      const names = partsIn(written).map(({ name }) => name);
      const replaced = foldersOf(names, layout);
      checkReplaced(folders, replaced, layout, emptyKeys, absolutePath(path));
      checkNoSubfolders(paths, replaced, layout, absolutePath(path));
    }
    for (const key of emptyKeys)
      warn(
        sc,
        `The column ${quoted(schema[key].name)} has empty text, which no folder can be named after. It was saved as missing.`,
      );
    const settled = settledSchema(
      schema,
      written.flatMap((own) => ('times' in own ? own.times : [])),
    );
    // Parts that chose different types for their times are dropped, and all are written again with one.
    if (settled)
      return partsIn(
        await collectHidden(
          'write',
          partitionsOf(blocks, target, { ...layout, schema: settled }),
          signal,
        ),
      );
    if (written.length > 0 || joinsOthers) return partsIn(written);
    return partsIn(
      await sc
        .parallelize([], 1)
        .mapPartitions(() => writeEmptyPart(target, layout))
        .collect({ signal }),
    );
  }
  return saveFolder(path, write, sc.graph.backend.hosts, mode);
}
