// Joins shuffled partitions. If the build side does not fit in memory, both sides spill to disk.
import type { OperatorContext } from '../../rdd/internal/operators.js';
import type { EncodedBlock } from '../column/encoded.js';
import type { Field } from '../column/schema.js';
import { emptyBlock, withRowNumbers } from './columns.js';
import { type JoinArgs, probeIndex } from './join.js';
import { JoinIndex } from './join-index.js';
import { type Memory, reserve } from './memory.js';
import { HashSpill, SPILL_BUCKETS } from './partition.js';
import { bytesOf, compact, concat, slices } from './rebatch.js';
import { inRowOrder } from './sort.js';

/** The memory that an index takes for each key: its hash table, ids and lists of rows. */
const INDEX_BYTES_PER_KEY = 80;
/** Unmatched rows of the build side are numbered from here, so that they sort after all others. */
const AFTER_PROBE = 2 ** 52;

/** Reads blocks until memory is full. It always takes one, if there is one. */
function readWhatFits(
  blocks: Iterator<EncodedBlock>,
  keys: number,
  memory: Memory,
): { held: EncodedBlock[]; isAll: boolean } {
  const held: EncodedBlock[] = [];
  let bytes = 0;
  for (let next = blocks.next(); !next.done; next = blocks.next()) {
    const block = compact(next.value);
    held.push(block);
    // The blocks are copied into one before they are indexed.
    bytes += 2 * bytesOf(block) + INDEX_BYTES_PER_KEY * keys * block.rows;
    if (!memory.fits(bytes)) return { held, isAll: false };
  }
  return { held, isAll: true };
}

function indexOf({ buildKeys, buildFields }: JoinArgs, held: EncodedBlock[]): JoinIndex {
  return new JoinIndex(
    held.length > 0 ? concat(held.splice(0)) : emptyBlock(buildFields),
    buildKeys,
  );
}

function spillAll(
  blocks: Iterable<EncodedBlock>,
  keys: number[],
  level: number,
  context: OperatorContext,
): HashSpill {
  const spill = new HashSpill(context, keys, level);
  for (const block of blocks) spill.add(block);
  spill.flush();
  return spill;
}

function* chain(held: EncodedBlock[], rest: Iterator<EncodedBlock>): Generator<EncodedBlock> {
  while (held.length > 0) yield held.shift() as EncodedBlock;
  for (let next = rest.next(); !next.done; next = rest.next()) yield next.value;
}

/** Joins two spilled sides bucket by bucket, as a Grace hash join does. */
function* joinSpilled(
  args: JoinArgs,
  probe: HashSpill,
  build: HashSpill,
  level: number,
  context: OperatorContext,
): Generator<EncodedBlock> {
  const memory = reserve(context, args);
  const buildRows = build.rows.reduce((a, b) => a + b);
  for (let bucket = 0; bucket < SPILL_BUCKETS; bucket++) {
    if (probe.rows[bucket] === 0 && (args.kind !== 'full' || build.rows[bucket] === 0)) continue;
    const blocks = build.read(bucket)[Symbol.iterator]();
    let { held, isAll } = readWhatFits(blocks, args.buildKeys.length, memory);
    const heldRows = held.reduce((sum, { rows }) => sum + rows, 0);
    if (heldRows === build.rows[bucket]) {
      yield* probeIndex(args, context, indexOf(args, held), probe.read(bucket));
    } else if (4 * heldRows < build.rows[bucket] && 2 * build.rows[bucket] < buildRows) {
      const builds = spillAll(chain(held, blocks), args.buildKeys, level, context);
      memory.release();
      const probes = spillAll(probe.read(bucket), args.probeKeys, level, context);
      yield* joinSpilled(args, probes, builds, level + 1, context);
    } else {
      // Dividing again is not worth it, or cannot help because one key has most of the rows.
      const isMatched = new Uint8Array(probe.rows[bucket]);
      for (;;) {
        const part = { isMatched, isLast: isAll };
        yield* probeIndex(args, context, indexOf(args, held), probe.read(bucket), part);
        if (isAll) break;
        ({ held, isAll } = readWhatFits(blocks, args.buildKeys.length, memory));
      }
    }
  }
  memory.release();
  probe.remove();
  build.remove();
}

function* numbered(blocks: Iterable<EncodedBlock>, first: number): Generator<EncodedBlock> {
  let next = first;
  for (const block of blocks) {
    yield withRowNumbers(block, next);
    next += block.rows;
  }
}

function* sliced(blocks: Iterable<EncodedBlock>): Generator<EncodedBlock> {
  for (const block of blocks) yield* slices(block);
}

/** Joins two partitions that were shuffled by their keys. */
export function* joinPartitions(
  args: JoinArgs,
  [probe = [], build = []]: Iterable<EncodedBlock>[],
  context: OperatorContext,
): Generator<EncodedBlock> {
  const memory = reserve(context, args);
  const blocks = build[Symbol.iterator]();
  const { held, isAll } = readWhatFits(blocks, args.buildKeys.length, memory);
  if (isAll) {
    yield* probeIndex(args, context, indexOf(args, held), sliced(probe));
    return memory.release();
  }
  // Rows carry their numbers through the spill, and the result is sorted by them.
  const builds = spillAll(numbered(chain(held, blocks), AFTER_PROBE), args.buildKeys, 0, context);
  memory.release();
  const probes = spillAll(numbered(probe, 0), args.probeKeys, 0, context);
  const field: Field = { name: '', type: 'number' };
  const number = { field, probe: args.probeWidth, build: args.buildFields.length };
  const withNumber = {
    ...args,
    buildFields: [...args.buildFields, field],
    output: [...args.output, number],
  };
  const rows = joinSpilled(withNumber, probes, builds, 1, context);
  yield* inRowOrder(rows, args.output.length, memory, context);
}
