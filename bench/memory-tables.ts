// The workloads of memory.ts that group, join and order a table.
import type { Context } from 'rdd-ts';
import { Table } from 'rdd-ts/mllib';

/** So few that each partition alone is larger than the budget. */
const PARTITIONS = 4;
const FILLER = 'x'.repeat(174);

/** A row is two numbers and 184 characters. */
const rowsIn = (bytes: number): number => 2 * Math.ceil(bytes / 200 / 2);

type Rows = Table<{ key: number; half: number; text: string }>;

/** The keys 0 to `count` - 1, each once, in scattered order. */
function rows(sc: Context, count: number): Promise<Rows> {
  const all = sc.range(0, count, 1, PARTITIONS).map((i) => {
    // A prime above any count, so that the keys are a permutation.
    const key = (i * 100_000_007) % count;
    return { key, half: key >> 1, text: String(1e9 + (key >> 1)) + FILLER };
  });
  const numbers = ['key', 'half'].map((name) => ({ name, type: 'number' }) as const);
  return Table.fromRdd(all, [...numbers, { name: 'text', type: 'string' }]);
}

const halfOf = (text: string): number => Number(text.slice(0, 10)) - 1e9;

/** Each works on this many bytes, and resolves to whether its answer is right. */
export const TABLE_WORKLOADS: Record<string, (sc: Context, bytes: number) => Promise<boolean>> = {
  async 'Table.groupBy'(sc, bytes) {
    const count = rowsIn(bytes);
    const pairs = (await rows(sc, count)).groupBy('text').agg({ sum: ['sum', 'key'] });
    return (
      (await pairs.filter((row) => row.sum === 4 * halfOf(row.text) + 1).count()) === count / 2
    );
  },
  async 'Table.join'(sc, bytes) {
    const count = rowsIn(bytes);
    const joined = (await rows(sc, count / 2)).join(await rows(sc, count / 2), { on: 'key' });
    const right = joined.filter(
      (row) => halfOf(row.text) === row.key >> 1 && row.text === row.text_right,
    );
    return (await right.count()) === count / 2;
  },
  async 'Table.orderBy'(sc, bytes) {
    const count = rowsIn(bytes);
    const runs = await (await rows(sc, count))
      .orderBy('key')
      .rdd.mapPartitions((sorted) => {
        let first: number | undefined;
        let next = 0;
        for (const { key, text } of sorted) {
          if (first === undefined) first = next = key;
          if (key !== next++ || halfOf(text) !== key >> 1) return [[-1, -1]];
        }
        return [[first, next]];
      })
      .collect();
    return (
      runs.every(([first], i) => first === (runs[i - 1]?.[1] ?? 0)) && runs.at(-1)?.[1] === count
    );
  },
};
