// Hash aggregation. A result has the keys and then the aggregates, with the groups in the order in
// which they first appear, whatever was spilled.

import { positionsWhere, takeInts } from '../../rdd/internal/common.js';
import type { OperatorContext } from '../../rdd/internal/operators.js';
import type { EncodedBlock, EncodedColumn } from '../column/encoded.js';
import type { Accumulator, AggregateSpec } from './accumulator.js';
import { createAccumulator } from './accumulators.js';
import { slice, takeColumns, takeRows, takeWhere } from './blocks.js';
import { withRowNumbers } from './columns.js';
import { firstRows, KeyTable } from './key-table.js';
import { type Memory, reserve, type Spills } from './memory.js';
import { HashSpill, SPILL_BUCKETS } from './partition.js';
import { compact, concat, slices } from './rebatch.js';
import { inRowOrder } from './sort.js';

/** The arguments of an aggregation. */
interface AggregateArgs extends Spills {
  keys: number[];
  aggregates: AggregateSpec[];
  /** Whether the input is that of `combinePartition`: the keys, and then each aggregate's state. */
  isCombined?: boolean;
}

/** Folding pays for its hash table if it leaves at most this share of the rows. */
const WORTH_FOLDING = 0.8;

/** The groups that are in memory. */
class Groups {
  readonly table = new KeyTable();
  size = 0;
  readonly #args: AggregateArgs;
  readonly #accumulators: Accumulator[];
  readonly #keys: EncodedBlock[] = [];

  constructor(args: AggregateArgs, context: OperatorContext) {
    this.#args = args;
    this.#accumulators = args.aggregates.map((spec) => createAccumulator(spec, args, context));
    // Without keys there is one group, even if there are no rows.
    if (args.keys.length === 0) this.#idsOf({ rows: 1, columns: [] });
  }

  get bytes(): number {
    const { size } = this;
    const keys = this.table.bytes + 24 * size * this.#args.keys.length;
    return this.#accumulators.reduce((sum, accumulator) => sum + accumulator.bytes(size), keys);
  }

  /** Adds rows as a group each, without looking for their keys. */
  addApart(block: EncodedBlock): void {
    const ids = new Int32Array(block.rows);
    for (let i = 0; i < ids.length; i++) ids[i] = this.size + i;
    this.#grow(takeColumns(block, this.#args.keys));
    this.add(block, ids);
  }

  /** Adds rows. Without `ids`, a new key makes a new group. */
  add(block: EncodedBlock, ids = this.#idsOf(block)): void {
    const { keys, aggregates, isCombined } = this.#args;
    let next = keys.length;
    for (const [i, accumulator] of this.#accumulators.entries()) {
      if (!isCombined) accumulator.add(takeColumns(block, aggregates[i].inputs).columns, ids);
      else {
        accumulator.merge(block.columns.slice(next, next + accumulator.stateColumns), ids);
        next += accumulator.stateColumns;
      }
    }
  }

  states(): Iterable<EncodedBlock> {
    return this.#with((accumulator) => accumulator.state(this.size));
  }

  *results(): Generator<EncodedBlock> {
    for (const block of this.#with((accumulator) => [accumulator.result(this.size)]))
      yield* slices(block);
  }

  /** Gives one block of the keys and some columns of each accumulator, unless there is no group. */
  *#with(columnsOf: (accumulator: Accumulator) => EncodedColumn[]): Generator<EncodedBlock> {
    const rows = this.size;
    this.table.release();
    if (rows === 0) return;
    const { columns } = concat(this.#keys.splice(0));
    yield { rows, columns: [...columns, ...this.#accumulators.flatMap(columnsOf)] };
  }

  #idsOf(block: EncodedBlock): Int32Array {
    const { table } = this;
    const keys = takeColumns(block, this.#args.keys);
    const before = table.size;
    const ids = table.idsOf(keys, 'add');
    if (table.size > before) this.#grow(takeRows(keys, firstRows(ids, before, table.size)));
    return ids;
  }

  #grow(keys: EncodedBlock): void {
    this.#keys.push(compact(keys));
    this.size += keys.rows;
    for (const accumulator of this.#accumulators) accumulator.grow(this.size);
  }
}

/**
 * Aggregates a partition before the shuffle. Every `combineRows` rows it checks whether the groups
 * take `combineBytes`, and if so emits them and starts afresh. It ignores the memory budget,
 * because where a sum is cut decides its last digits. If the emitted groups were almost as many as
 * their rows, later rows are passed on as a group each.
 */
export function* combinePartition(
  args: AggregateArgs & { combineBytes: number; combineRows: number },
  [blocks]: Iterable<EncodedBlock>[],
  context: OperatorContext,
): Generator<EncodedBlock> {
  const memory = reserve(context, args);
  let groups = new Groups(args, context);
  let untilCheck = args.combineRows;
  let rows = 0;
  let shrinks = true;
  for (const block of blocks) {
    for (let from = 0; from < block.rows; ) {
      const part = slice(block, from, from + untilCheck);
      if (shrinks) groups.add(part);
      else groups.addApart(part);
      rows += part.rows;
      from += part.rows;
      untilCheck -= part.rows;
      if (untilCheck > 0) continue;
      untilCheck = args.combineRows;
      memory.fits(groups.bytes);
      if (shrinks && groups.bytes < args.combineBytes) continue;
      shrinks = groups.size < WORTH_FOLDING * rows;
      rows = 0;
      yield* groups.states();
      groups = new Groups(args, context);
    }
  }
  yield* groups.states();
  memory.release();
}

/**
 * Aggregates the groups that fit in memory, and returns the rows of the others, spilled. Rows that
 * are spilled for the first time get their row number as a last column.
 */
function* aggregateWhatFits(
  args: AggregateArgs,
  blocks: Iterable<EncodedBlock>,
  level: number,
  context: OperatorContext,
  memory: Memory = reserve(context, args),
): Generator<EncodedBlock, HashSpill | undefined> {
  const groups = new Groups(args, context);
  let spill: HashSpill | undefined;
  let spilled = 0;
  for (const block of blocks) {
    if (!spill) {
      groups.add(block);
      if (!memory.fits(groups.bytes) && groups.size > 0)
        spill = new HashSpill(context, args.keys, level);
      continue;
    }
    const ids = groups.table.idsOf(takeColumns(block, args.keys), 'find');
    const known = positionsWhere(block.rows, (row) => ids[row] >= 0);
    groups.add(takeRows(block, known), takeInts(ids, known));
    const rest = takeWhere(block, (row) => ids[row] < 0);
    spill.add(level === 0 ? withRowNumbers(rest, spilled) : rest);
    spilled += rest.rows;
  }
  spill?.flush();
  yield* groups.results();
  memory.release();
  return spill;
}

function* aggregateSpilled(
  args: AggregateArgs,
  spill: HashSpill,
  level: number,
  context: OperatorContext,
): Generator<EncodedBlock> {
  for (let bucket = 0; bucket < SPILL_BUCKETS; bucket++) {
    if (spill.rows[bucket] === 0) continue;
    const rest = yield* aggregateWhatFits(args, spill.read(bucket), level, context);
    if (rest) yield* aggregateSpilled(args, rest, level + 1, context);
  }
  spill.remove();
}

/** Aggregates a partition that holds every row of its groups. */
export function* aggregatePartition(
  args: AggregateArgs,
  [blocks = []]: Iterable<EncodedBlock>[],
  context: OperatorContext,
): Generator<EncodedBlock> {
  let width = 0;
  const measured = (function* () {
    for (const block of blocks) {
      width = block.columns.length;
      yield* slices(block);
    }
  })();
  const memory = reserve(context, args);
  const spill = yield* aggregateWhatFits(args, measured, 0, context, memory);
  if (!spill) return;
  // The spilled groups come back in the order of their hashes, and are sorted by their first rows.
  const firstRow: AggregateSpec = { function: 'min', inputs: [width], type: 'number' };
  const aggregates = [...args.aggregates, firstRow];
  const groups = aggregateSpilled({ ...args, aggregates }, spill, 1, context);
  yield* inRowOrder(groups, args.keys.length + args.aggregates.length, memory, context);
}
