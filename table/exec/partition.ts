// Divides rows among buckets, for a shuffle or a spill.
import { positionsByGroup } from '../../rdd/internal/common.js';
import type { OperatorContext, Spill } from '../../rdd/internal/operators.js';
import type { TimeColumn } from '../column/block.js';
import type { EncodedBlock, EncodedColumn } from '../column/encoded.js';
import { takeCells, takeColumns, takeRows } from './blocks.js';
import { withDistinctTexts } from './key-table.js';
import { hashBuckets } from './key-words.js';
import { bytesOf, compact, concat, flattenText, rebatch } from './rebatch.js';
import { rowsBefore, type SortKey, sortColumns, sortOrder } from './sort-order.js';

/** Rows are gathered up to this size before they are divided, so that no bucket's part is tiny. */
const BATCH_BYTES = 6 * 2 ** 20;
const BATCH_ROWS = 2 ** 18;
const ROWS_PER_ENTRY = 8;
/** How many buckets an operator that runs out of memory divides its rows into. */
export const SPILL_BUCKETS = 32;
/** A range shuffle samples between this many rows of each partition and twice as many. */
const SAMPLE_ROWS = 128;

/** Gives equal values equal bytes, by which the engine recognises a recomputed shuffle output. */
function canonical(column: EncodedColumn): EncodedColumn {
  const { offsets, remainders, ...plain } = column as TimeColumn;
  return {
    ...plain,
    ...(offsets && !offsets.every(Number.isNaN) && { offsets }),
    ...(remainders?.some(Boolean) && { remainders: remainders.map((rest) => rest || 0) }),
  };
}

function* divide(
  block: EncodedBlock,
  buckets: Int32Array,
  count: number,
): Generator<[number, EncodedBlock]> {
  // Where texts are few, every part gets one small dictionary of them all.
  const most = block.rows / (ROWS_PER_ENTRY * count);
  const shared = block.columns.map((own) =>
    own.type === 'text' ? withDistinctTexts(own, most) : undefined,
  );
  for (const [bucket, rows] of positionsByGroup(buckets, count).entries()) {
    if (rows.length === 0) continue;
    const columns = block.columns.map((own, c) => {
      const part = takeCells(shared[c] ?? own, rows);
      return part.type !== 'text' ? canonical(part) : shared[c] ? part : flattenText(part);
    });
    yield [bucket, { rows: rows.length, columns }];
  }
}

/** Pairs each part of a partition with the bucket that the hash of its keys gives. */
export function* splitByHash(
  { keys, count }: { keys: number[]; count: number },
  [blocks]: Iterable<EncodedBlock>[],
): Generator<[number, EncodedBlock]> {
  for (const block of rebatch(blocks, BATCH_BYTES, BATCH_ROWS)) {
    yield* divide(block, hashBuckets(takeColumns(block, keys), count, 0), count);
  }
}

/** Pairs each part of a partition with its bucket, dealing the rows out in turn. */
export function* splitEvenly(
  count: number,
  [blocks]: Iterable<EncodedBlock>[],
  { partition }: OperatorContext,
): Generator<[number, EncodedBlock]> {
  let first = partition;
  for (const block of rebatch(blocks, BATCH_BYTES, BATCH_ROWS)) {
    yield* divide(
      block,
      new Int32Array(block.rows).map((_, row) => (first + row) % count),
      count,
    );
    first += block.rows;
  }
}

const inOrder = (keys: SortKey[]): SortKey[] => keys.map((key, position) => ({ ...key, position }));

/** Pairs each part of a partition with its range. `bounds` holds the last key of each but the last. */
export function* splitByRange(
  { keys, bounds }: { keys: SortKey[]; bounds: EncodedBlock | undefined },
  [blocks]: Iterable<EncodedBlock>[],
): Generator<[number, EncodedBlock]> {
  const ends = bounds ? sortColumns(bounds, inOrder(keys)) : [];
  const count = bounds?.rows ?? 0;
  for (const block of rebatch(blocks, BATCH_BYTES, BATCH_ROWS)) {
    const columns = sortColumns(block, keys);
    const buckets = new Int32Array(block.rows);
    for (let i = 0; i < block.rows; i++) buckets[i] = rowsBefore(ends, count, columns, i, false);
    yield* divide(block, buckets, count + 1);
  }
}

/** Every `stride`th row's keys in one partition. */
export interface KeySample {
  keys: EncodedBlock;
  stride: number;
}

/** Samples a partition's keys at even distances. */
export function* sampleKeys(
  positions: number[],
  [blocks]: Iterable<EncodedBlock>[],
): Generator<KeySample> {
  const every = (block: EncodedBlock, first: number, stride: number): EncodedBlock => {
    const length = Math.max(0, Math.ceil((block.rows - first) / stride));
    const rows = Int32Array.from({ length }, (_, i) => first + i * stride);
    return compact(takeRows(block, rows));
  };
  let keys: EncodedBlock | undefined;
  let stride = 1;
  let seen = 0;
  for (const block of blocks) {
    while (seen + block.rows > 2 * SAMPLE_ROWS * stride) {
      keys &&= every(keys, 0, 2);
      stride *= 2;
    }
    const added = every(takeColumns(block, positions), (stride - (seen % stride)) % stride, stride);
    keys = keys ? concat([keys, added]) : added;
    seen += block.rows;
  }
  if (keys?.rows) yield { keys, stride };
}

/** Chooses the keys that cut the sampled rows into `count` ranges of about equal size. */
export function rangeBounds(
  samples: KeySample[],
  keys: SortKey[],
  count: number,
): EncodedBlock | undefined {
  if (samples.length === 0) return undefined;
  const all = concat(samples.map((sample) => sample.keys));
  const weights = samples.flatMap(({ keys, stride }) => new Array<number>(keys.rows).fill(stride));
  const total = weights.reduce((a, b) => a + b);
  const bounds: number[] = [];
  let before = 0;
  for (const row of sortOrder(all, inOrder(keys))) {
    before += weights[row];
    const isDue = bounds.length < count - 1 && before >= (total * (bounds.length + 1)) / count;
    if (isDue) bounds.push(row);
  }
  return compact(takeRows(all, Int32Array.from(bounds)));
}

/** Rows on disk, in `SPILL_BUCKETS` buckets by the hash of their keys. */
export class HashSpill {
  /** How many rows each bucket holds. It is complete after `flush`. */
  readonly rows = new Float64Array(SPILL_BUCKETS);
  readonly #spill: Spill<EncodedBlock>;
  readonly #keys: number[];
  readonly #level: number;
  #held: EncodedBlock[] = [];
  #bytes = 0;

  /** `level` counts how often these rows have been divided, since each time needs another hash. */
  constructor(context: OperatorContext, keys: number[], level: number) {
    this.#spill = context.createSpill();
    this.#keys = keys;
    this.#level = level;
  }

  add(given: EncodedBlock): void {
    if (given.rows === 0) return;
    const block = compact(given);
    this.#held.push(block);
    this.#bytes += bytesOf(block);
    if (this.#bytes >= BATCH_BYTES) this.flush();
  }

  /** Writes the rows that are still in memory. */
  flush(): void {
    for (const block of rebatch(this.#held, 2 * BATCH_BYTES, 4 * BATCH_ROWS)) {
      const buckets = hashBuckets(takeColumns(block, this.#keys), SPILL_BUCKETS, this.#level + 1);
      for (const [bucket, part] of divide(block, buckets, SPILL_BUCKETS)) {
        this.#spill.add(bucket, part);
        this.rows[bucket] += part.rows;
      }
    }
    this.#held = [];
    this.#bytes = 0;
  }

  /** Reads a bucket's rows in the order in which they were added. Call `flush` first. */
  read(bucket: number): Iterable<EncodedBlock> {
    return this.#spill.read(bucket);
  }

  remove(): void {
    this.#spill.remove();
  }
}
