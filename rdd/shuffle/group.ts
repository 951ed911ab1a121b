import { keysEqual } from '../codec/keys.js';
import type { Pairs } from '../task/batches.js';
import type { Task } from '../task/task.js';
import { BigList } from './big-list.js';
import { MAX_VALUES } from './column.js';
import { HashSpill, MAX_SPILL_DEPTH, SPILL_BUCKETS, spillBucket } from './hash-spill.js';
import { KeyIndex, orderHash } from './key-index.js';
import { type Arranged, Side } from './side.js';

/** A key with a quarter of the values in a full table. Splitting by hash would never shrink it. */
interface HotKey {
  key: unknown;
  hash: number;
  lists: BigList[];
}

/** Some keys in hash order, with their values from each input in order of arrival. */
export class Groups {
  readonly keys: ArrayLike<unknown>;
  readonly sides: Arranged[];
  /** By position in `keys`. These keys have no values in `sides`. */
  readonly hot = new Map<number, BigList[]>();

  constructor(index: KeyIndex, sides: Side[], hot: HotKey[]) {
    const order = index.order();
    const ranks = new Uint32Array(order.length);
    for (let rank = 0; rank < order.length; rank++) ranks[order[rank]] = rank;
    this.keys = index.keys.pick(order, 0, order.length);
    this.sides = sides.map((side) => side.arrange(ranks));
    for (const [number, { lists }] of hot.entries()) this.hot.set(ranks[number], lists);
  }

  valuesOf(position: number, side: number): unknown[] {
    const lists = this.hot.size > 0 ? this.hot.get(position) : undefined;
    if (lists) return lists[side].toArray();
    const { starts, values } = this.sides[side];
    const list: unknown[] = [];
    for (let i = starts[position]; i < starts[position + 1]; i++) list.push(values[i]);
    return list;
  }
}

/** Takes over from a table that outgrew memory: hot keys go to lists, the rest to hash buckets. */
class Overflow {
  readonly spills: HashSpill[];
  readonly hot: HotKey[];

  constructor(index: KeyIndex, sides: Side[], inherited: HotKey[], task: Task, depth: number) {
    this.spills = sides.map(() => new HashSpill(task, depth));
    this.hot = [...inherited];
    const counts = new Uint32Array(index.length);
    for (const { numbers, values } of sides)
      for (let i = 0; i < values.length; i++) counts[numbers[i]]++;
    const total = sides.reduce((sum, { values }) => sum + values.length, 0);
    for (let number = inherited.length; number < counts.length; number++) {
      if (counts[number] * 4 < total) continue;
      const key = index.keys.get(number);
      this.hot.push({ key, hash: orderHash(key), lists: sides.map(() => new BigList(task)) });
    }
    for (const [side, { numbers, values }] of sides.entries()) {
      for (let i = 0; i < values.length; i++)
        this.add(side, index.keys.get(numbers[i]), values.get(i));
    }
  }

  add(side: number, key: unknown, value: unknown): void {
    const hash = orderHash(key);
    for (const hot of this.hot) {
      if (hot.hash === hash && keysEqual(hot.key, key)) return void hot.lists[side].push(value);
    }
    this.spills[side].add(key, value, hash);
  }
}

function fill(
  inputs: Iterable<Pairs>[],
  hot: HotKey[],
  task: Task,
  depth: number,
): [Groups, number] | Overflow {
  const lease = task.lease();
  let index = new KeyIndex();
  let sides = inputs.map(() => new Side());
  let overflow: Overflow | undefined;
  let size = 0;
  for (const { key } of hot) index.add(key);
  for (const [side, input] of inputs.entries()) {
    for (const pairs of input) {
      if (overflow) {
        for (let i = 0; i < pairs.keys.length; i++)
          overflow.add(side, pairs.keys[i], pairs.values[i]);
        continue;
      }
      sides[side].add(pairs, index);
      size = sides.reduce(
        (sum, { values }) => sum + values.size() + values.length * 20,
        index.size(),
      );
      const fits = lease.fits(size) && sides[side].values.length < MAX_VALUES;
      if (fits || depth === MAX_SPILL_DEPTH) continue;
      overflow = new Overflow(index, sides, hot, task, depth);
      [index, sides] = [new KeyIndex(), []];
      lease.release();
    }
  }
  lease.release();
  return overflow ?? [new Groups(index, sides, hot), size];
}

/** Groups the pairs of one or more inputs by key, spilling by hash when they outgrow memory. */
export function* group(
  inputs: Iterable<Pairs>[],
  task: Task,
  depth = 0,
  hot: HotKey[] = [],
): Generator<Groups> {
  const filled = fill(inputs, hot, task, depth);
  if (!(filled instanceof Overflow)) {
    const lease = task.lease();
    lease.fits(filled[1]);
    yield filled[0];
    return lease.release();
  }
  for (const spill of filled.spills) spill.finish();
  for (let bucket = 0; bucket < SPILL_BUCKETS; bucket++) {
    const parts = filled.spills.map((spill) => spill.read(bucket));
    const hotHere = filled.hot.filter(({ hash }) => spillBucket(hash, depth) === bucket);
    yield* group(parts, task, depth + 1, hotHere);
  }
  for (const spill of filled.spills) spill.remove();
}
