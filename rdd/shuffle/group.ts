import { keysEqual } from '../codec/keys.js';
import type { PairBatch } from '../task/batch-source.js';
import type { Task } from '../task/task.js';
import { MAX_VALUES } from './growable-column.js';
import { HashSpill, MAX_SPILL_DEPTH, SPILL_BUCKETS, spillBucket } from './hash-spill.js';
import { KeyIndex, orderHash } from './key-index.js';
import { type GroupedValues, SideBuffer } from './side-buffer.js';
import { SpillableList } from './spillable-list.js';

/**
 * A key that had at least a quarter of the values when memory ran out. Splitting by hash could
 * never shrink its group, so its values go to one spillable list for each input.
 */
interface HotKey {
  key: unknown;
  hash: number;
  lists: SpillableList[];
}

/** A set of keys in hash order, with their values from each input (side) in order of arrival. */
export class Groups {
  readonly keys: ArrayLike<unknown>;
  readonly sides: GroupedValues[];
  /** The values of hot keys, by position in `keys`. These keys have no values in `sides`. */
  readonly hot = new Map<number, SpillableList[]>();

  constructor(index: KeyIndex, sides: SideBuffer[], hot: HotKey[]) {
    const order = index.order();
    const ranks = new Uint32Array(order.length);
    for (let rank = 0; rank < order.length; rank++) ranks[order[rank]] = rank;
    this.keys = index.keys.pick(order, 0, order.length);
    this.sides = sides.map((side) => side.groupByRank(ranks));
    for (const [id, { lists }] of hot.entries()) this.hot.set(ranks[id], lists);
  }

  valuesOf(position: number, side: number, isForUser = true): unknown[] {
    const lists = this.hot.size > 0 ? this.hot.get(position) : undefined;
    if (lists) return lists[side].toArray(isForUser);
    this.sides[side].seek(position);
    const { values, from, to } = this.sides[side];
    if (Array.isArray(values)) return values.slice(from, to);
    const list: unknown[] = [];
    for (let i = from; i < to; i++) list.push(values[i]);
    return list;
  }
}

/**
 * Receives the pairs once grouping has outgrown memory. Hot keys go to spillable lists, and all
 * others to hash buckets on disk.
 */
class GroupSpill {
  readonly spills: HashSpill[];
  readonly hot: HotKey[];

  constructor(
    index: KeyIndex,
    sides: SideBuffer[],
    inherited: HotKey[],
    task: Task,
    depth: number,
  ) {
    this.spills = sides.map(() => new HashSpill(task, depth));
    this.hot = [...inherited];
    const counts = new Uint32Array(index.length);
    for (const { ids, values } of sides) for (let i = 0; i < values.length; i++) counts[ids[i]]++;
    const total = sides.reduce((sum, { values }) => sum + values.length, 0);
    for (let id = inherited.length; id < counts.length; id++) {
      if (counts[id] * 4 < total) continue;
      const key = index.keys.get(id);
      this.hot.push({ key, hash: orderHash(key), lists: sides.map(() => new SpillableList(task)) });
    }
    for (const [side, buffer] of sides.entries())
      buffer.forEach((id, value) => void this.add(side, index.keys.get(id), value));
  }

  add(side: number, key: unknown, value: unknown): void {
    const hash = orderHash(key);
    for (const hot of this.hot) {
      if (hot.hash === hash && keysEqual(hot.key, key)) return void hot.lists[side].push(value);
    }
    this.spills[side].add(key, value, hash);
  }
}

/**
 * Reads all the inputs, and returns their groups and size in bytes, or the spill if they did not
 * fit.
 */
function fill(
  inputs: Iterable<PairBatch>[],
  hot: HotKey[],
  task: Task,
  depth: number,
): [Groups, number] | GroupSpill {
  const memory = task.reserveMemory();
  let index = new KeyIndex();
  let sides = inputs.map(() => new SideBuffer());
  let spilled: GroupSpill | undefined;
  let size = 0;
  for (const { key } of hot) index.add(key);
  for (const [side, input] of inputs.entries()) {
    for (const pairs of input) {
      if (spilled) {
        const { keys, values } = pairs;
        for (let i = 0; i < keys.length; i++) spilled.add(side, keys[i], values[i]);
        continue;
      }
      sides[side].add(pairs, index);
      size = sides.reduce(
        (sum, { values }) => sum + values.size() + values.length * 20,
        index.size(),
      );
      const fits = memory.resize(size) && sides[side].values.length < MAX_VALUES;
      if (fits || depth === MAX_SPILL_DEPTH) continue;
      spilled = new GroupSpill(index, sides, hot, task, depth);
      [index, sides] = [new KeyIndex(), []];
      memory.release();
    }
  }
  memory.release();
  return spilled ?? [new Groups(index, sides, hot), size];
}

/** Groups the pairs of one or more inputs by key, spilling by hash when they outgrow memory. */
export function* group(
  inputs: Iterable<PairBatch>[],
  task: Task,
  depth = 0,
  hot: HotKey[] = [],
): Generator<Groups> {
  const filled = fill(inputs, hot, task, depth);
  if (!(filled instanceof GroupSpill)) {
    const memory = task.reserveMemory();
    memory.resize(filled[1]);
    yield filled[0];
    return memory.release();
  }
  for (const spill of filled.spills) spill.finish();
  for (let bucket = 0; bucket < SPILL_BUCKETS; bucket++) {
    const parts = filled.spills.map((spill) => spill.read(bucket));
    const hotHere = filled.hot.filter(({ hash }) => spillBucket(hash, depth) === bucket);
    yield* group(parts, task, depth + 1, hotHere);
  }
  for (const spill of filled.spills) spill.remove();
}
