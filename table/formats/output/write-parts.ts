// Writes a table as a folder of parts. The workers encode and store them.
import type { RDD } from '../../../rdd/index.js';
import {
  type OutputTarget,
  type Part,
  PartWriter,
  partNumber,
  saveFolder,
} from '../../../rdd/internal/storage.js';
import type { Block } from '../../column/block.js';
import type { Schema } from '../../column/schema.js';
import { type FileFormat, fileBytes } from './file-format.js';
import { filesByFolder } from './partition-folders.js';

/** How the parts of a folder are laid out. `keys` are the positions of the `partitionBy` columns. */
interface PartLayout {
  schema: Schema;
  format: FileFormat;
  gzip: boolean;
  keys: number[];
}

async function writeFile(
  target: OutputTarget,
  name: string,
  blocks: Iterable<Block>,
  { schema, format, gzip, keys }: PartLayout,
): Promise<Part> {
  const writer = new PartWriter(target, `${name}.${format.extension}${gzip ? '.gz' : ''}`);
  const stored = schema.filter((_, index) => !keys.includes(index));
  for await (const bytes of fileBytes(blocks, stored, format, gzip)) writer.write(bytes);
  return writer.finish();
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
): AsyncGenerator<Part> {
  const { schema, keys } = layout;
  const counts = new Map<string, number>();
  const files = keys.length > 0 ? filesByFolder(blocks, schema, keys) : oneFile(blocks);
  for (const [folder, content] of files) {
    const count = counts.get(folder) ?? 0;
    counts.set(folder, count + 1);
    const suffix = count > 0 ? `_${partNumber(count)}` : '';
    yield await writeFile(
      target,
      `${folder}part-${partNumber(partition)}${suffix}`,
      content,
      layout,
    );
  }
}

/** Writes a part with every column and no rows, so that an empty table can be read back. */
export async function* writeEmptyPart(
  target: OutputTarget,
  layout: PartLayout,
): AsyncGenerator<Part> {
  yield await writeFile(target, `part-${partNumber(0)}`, [], { ...layout, keys: [] });
}

/** Saves a table's blocks as a new folder, completely or not at all. */
export function writeParts(
  blocks: RDD<Block>,
  layout: PartLayout,
  path: string,
  signal: AbortSignal | undefined,
): Promise<void> {
  const sc = blocks.context;
  async function write(target: OutputTarget): Promise<Part[]> {
    const parts = await blocks
      .mapPartitionsWithIndex((index, own) => writePartition(target, layout, index, own))
      .collect({ signal });
    if (parts.length > 0) return parts;
    return sc
      .parallelize([], 1)
      .mapPartitions(() => writeEmptyPart(target, layout))
      .collect({ signal });
  }
  return saveFolder(path, write, sc.graph.backend.hosts);
}
