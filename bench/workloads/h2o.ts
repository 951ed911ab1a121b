// The first five group-by questions and the five joins of the H2O db-benchmark. As there, the tables
// are in memory before the clock starts, and each result is stored whole. A run asks all five
// questions, and its answer has the seconds of each beside the figures that are compared.
import {
  groupRows,
  type H2oRow,
  h2oCsv,
  JOIN_TABLES,
  type JoinTable,
  joinRows,
} from './h2o-data.js';
import {
  type Answer,
  amount,
  type Review,
  sameNumbers,
  scaled,
  type Workload,
} from './workload.js';

/** The group-by table. */
export interface GroupInput {
  rows: number;
  path: string;
}

/** The join tables. */
export type JoinInput = { rows: number } & Record<JoinTable, string>;

/** Each question's keys, and the function that it takes of each value. */
export const GROUP_QUESTIONS: [keys: string[], values: Record<string, 'sum' | 'mean'>][] = [
  [['id1'], { v1: 'sum' }],
  [['id1', 'id2'], { v1: 'sum' }],
  [['id3'], { v1: 'sum', v3: 'mean' }],
  [['id4'], { v1: 'mean', v2: 'mean', v3: 'mean' }],
  [['id6'], { v1: 'sum', v2: 'sum', v3: 'sum' }],
];

/** Each question's right table, key and kind. */
export const JOIN_QUESTIONS: [table: JoinTable, on: string, how: 'inner' | 'left'][] = [
  ['small', 'id1', 'inner'],
  ['medium', 'id2', 'inner'],
  ['medium', 'id2', 'left'],
  ['medium', 'id5', 'inner'],
  ['big', 'id3', 'inner'],
];

/** Sums of ten million terms differ by this much with their order. */
const TOLERANCE = 1e-9;

function review(ours: Answer, { seconds, ...figures }: Answer): Review {
  const list = (times: Answer[string]): string =>
    [times]
      .flat()
      .map((time) => time.toPrecision(2))
      .join(', ');
  const note =
    seconds &&
    `the first run's five questions took ${list(ours.seconds)} s against ${list(seconds)} s`;
  return { ...sameNumbers(ours, figures, TOLERANCE), ...(note ? { note } : {}) };
}

/** Its answer has the groups of each result, and the sum of the squares of its values. */
export const h2oGroup: Workload<GroupInput> = {
  name: 'h2o-group',
  program: 'h2o-group',
  kind: 'table',
  tiny: 0.002,
  input(scale) {
    const rows = scaled(1e7, scale);
    return { rows, path: h2oCsv(`group-${rows}`, () => groupRows(rows)) };
  },
  title: ({ rows }) => `H2O group-by questions 1 to 5 on ${amount(rows)} rows`,
  reference({ rows }) {
    const results = GROUP_QUESTIONS.map(([keys, values]) => {
      const groups = new Map<string, H2oRow[]>();
      for (const row of groupRows(rows)) {
        const key = keys.map((name) => row[name]).join();
        groups.set(key, [...(groups.get(key) ?? []), row]);
      }
      return [...groups.values()].map((group) =>
        Object.entries(values).map(
          ([name, fn]) =>
            group.reduce((sum, row) => sum + Number(row[name]), 0) /
            (fn === 'mean' ? group.length : 1),
        ),
      );
    });
    return {
      rows: results.map((result) => result.length),
      checksums: results.map((result) => result.flat().reduce((sum, value) => sum + value ** 2, 0)),
    };
  },
  review,
};

/** Its answer has the rows of each result, and the sum of `v1` times `v2`. */
export const h2oJoin: Workload<JoinInput> = {
  name: 'h2o-join',
  program: 'h2o-join',
  kind: 'table',
  tiny: 0.002,
  input(scale) {
    const rows = scaled(1e7, scale);
    const paths = JOIN_TABLES.map((table) => [
      table,
      h2oCsv(`${table}-${rows}`, () => joinRows(table, rows)),
    ]);
    return { rows, ...Object.fromEntries(paths) };
  },
  title: ({ rows }) => `H2O join questions 1 to 5 on ${amount(rows)} rows`,
  reference({ rows }) {
    const results = JOIN_QUESTIONS.map(([table, on, how]) => {
      const right = new Map([...joinRows(table, rows)].map((row) => [row[on], Number(row.v2)]));
      const kept = [...joinRows('x', rows)].filter((row) => how === 'left' || right.has(row[on]));
      return kept.map((row) => Number(row.v1) * (right.get(row[on]) ?? 0));
    });
    return {
      rows: results.map((products) => products.length),
      checksums: results.map((products) => products.reduce((a, b) => a + b, 0)),
    };
  },
  review,
};
