// The questions of workloads/h2o.ts.
import type { Context } from 'rdd-ts';
import { readTable, type Table } from 'rdd-ts/mllib';
import {
  GROUP_QUESTIONS,
  type GroupInput,
  JOIN_QUESTIONS,
  type JoinInput,
} from '../workloads/h2o.js';
import { JOIN_TABLES } from '../workloads/h2o-data.js';
import type { Job, Program } from './program.js';

type Numbers = Record<string, number>;

async function loaded(sc: Context, path: string): Promise<Table> {
  const table = (await readTable(sc, path)).cache();
  await table.count();
  return table;
}

/** Each question gives its result, and the function whose sum over the rows is the checksum. */
function job(inputs: Table[], questions: (() => [Table, (row: Numbers) => number])[]): Job {
  return {
    async run() {
      const seconds: number[] = [];
      const rows: number[] = [];
      const results: ReturnType<(typeof questions)[0]>[] = [];
      for (const question of questions) {
        const start = performance.now();
        const result = question();
        rows.push(await result[0].cache().count());
        seconds.push((performance.now() - start) / 1000);
        results.push(result);
      }
      return {
        async answer() {
          const checksums: number[] = [];
          for (const [table, term] of results) {
            const total = table
              .withColumn('term', term)
              .groupBy()
              .agg({ sum: ['sum', 'term'] });
            checksums.push((await total.collect<Numbers>())[0].sum);
          }
          return { seconds, rows, checksums };
        },
        release: () => results.map(([table]) => table.unpersist()),
      };
    },
    release: () => inputs.map((table) => table.unpersist()),
  };
}

export const group: Program<GroupInput> = async (sc, { path }) => {
  const x = await loaded(sc, path);
  const questions = GROUP_QUESTIONS.map(
    ([keys, values]) =>
      (): [Table, (row: Numbers) => number] => {
        const names = Object.keys(values);
        const aggregates = Object.fromEntries(
          names.map((name) => [name, [values[name], name] as const]),
        );
        return [
          x.groupBy(keys).agg(aggregates),
          (row) => names.reduce((sum, name) => sum + row[name] ** 2, 0),
        ];
      },
  );
  return job([x], questions);
};

export const join: Program<JoinInput> = async (sc, input) => {
  const tables: Record<string, Table> = {};
  for (const name of JOIN_TABLES) tables[name] = await loaded(sc, input[name]);
  const questions = JOIN_QUESTIONS.map(
    ([name, on, how]) =>
      (): [Table, (row: Numbers) => number] => [
        tables.x.join(tables[name], { on, how }),
        (row) => row.v1 * row.v2,
      ],
  );
  return job(Object.values(tables), questions);
};
