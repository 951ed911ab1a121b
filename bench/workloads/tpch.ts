// TPC-H's 22 queries. A run asks them all, and times each from opening its files to holding its rows.
import { readFileSync } from 'node:fs';
import { repoPath } from '../harness/folders.js';
import { SIMULATED_SCALE, simulatedTables, tpchFolder } from './tpch-data.js';
import { naiveResults } from './tpch-naive.js';
import { TPCH_TABLES, type TpchTable } from './tpch-schema.js';
import type { Workload } from './workload.js';

export interface TpchInput {
  /** TPC-H's scale factor. */
  scale: number;
  folder: string;
  /** Every side opens just the `tables` of a query. */
  queries: { sql: string; tables: TpchTable[] }[];
}

/** A date is text, such as '1995-03-15'. */
export type Cell = string | number;

export interface TpchAnswer {
  /** The rows of each query, in its order. */
  results: Cell[][][];
}

function queriesAt(scale: number): TpchInput['queries'] {
  const text = readFileSync(repoPath('bench/peers/tpch.sql'), 'utf8').replace(/^--.*/gm, '');
  const statements = text.replace(':scale', String(scale)).split(';').slice(0, -1);
  return statements.map((sql) => ({
    sql: sql.trim(),
    tables: TPCH_TABLES.filter((name) => new RegExp(`\\b${name}\\b`).test(sql)),
  }));
}

/** Our sums are of doubles, not of decimals, and Spark rounds a quotient to six places. */
function sameCell(mine: Cell, theirs: Cell): boolean {
  if (typeof mine !== 'number' || typeof theirs !== 'number') return mine === theirs;
  return Math.abs(mine - theirs) <= Math.max(1e-6, 1e-11 * Math.abs(theirs));
}

function faultsOf(mine: Cell[][], theirs: Cell[][]): string[] {
  if (mine.length !== theirs.length) return [`${mine.length} rows against ${theirs.length}`];
  const at = theirs.findIndex(
    (row, r) =>
      row.length !== mine[r].length || !row.every((cell, c) => sameCell(mine[r][c], cell)),
  );
  return at < 0 ? [] : [`row ${at + 1} is ${mine[at].join(', ')} against ${theirs[at].join(', ')}`];
}

export const tpch: Workload<TpchInput, TpchAnswer> = {
  name: 'tpch',
  program: 'tpch',
  kind: 'table',
  hasQueries: true,
  tiny: SIMULATED_SCALE,
  input(share) {
    // A tenth of 0.05 is not quite 0.005.
    const scale = Number(share.toPrecision(12));
    return { scale, folder: tpchFolder(scale), queries: queriesAt(scale) };
  },
  title: ({ scale }) => `TPC-H at scale ${scale}`,
  reference: ({ scale }) => ({ results: naiveResults(simulatedTables(), scale) }),
  review: (ours, other, { queries }) => ({
    faults: queries.flatMap((_, q) =>
      faultsOf(ours.results[q], other.results[q]).map((fault) => `query ${q + 1}: ${fault}`),
    ),
  }),
};
