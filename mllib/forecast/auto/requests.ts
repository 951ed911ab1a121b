// Sorts the rows to forecast into sets that one fit can serve.
import { groupRows } from '../../linalg/group-rows.js';
import { cycleOf } from '../lags/time-grid.js';
import type { Panel } from './panel.js';

/** A row to forecast. Its lead is the number of cycles since the last known one of its series. */
export interface Query {
  series: number;
  row: number;
  lead: number;
}

/** Rows with similar leads, and the features that all of them have. */
export interface Request {
  queries: Query[];
  /** The least and the greatest lead that the fit is for. */
  leads: [number, number];
  /** False where the leads are too long for the window to show what lags are worth at them. */
  useLags: boolean;
  features: number[];
}

/** The most sets of missing features that get a fit of their own, at one range of leads. */
const MAX_PATTERNS = 4;

function queriesOf({ grid, series }: Panel): Query[] {
  return series.flatMap(({ times, queries, known }, s) => {
    const last = known.rows.length > 0 ? cycleOf(grid, known.times[known.rows.length - 1]) : -1;
    const rows = [...queries.keys()].filter((row) => queries[row] >= 0);
    return rows.map((row) => {
      return { series: s, row, lead: Math.max(1, cycleOf(grid, times[row]) - last) };
    });
  });
}

/** Groups rows by the features that they have. The rarest groups merge, and keep what all share. */
function byFeatures({ series, isText }: Panel, queries: Query[]): [Query[], number[]][] {
  const has = ({ series: s, row }: Query, j: number): boolean =>
    !Number.isNaN(series[s].features[j][row]);
  const all = [...isText.keys()];
  const patterns = groupRows(queries.length, (i) => all.map((j) => +has(queries[i], j)).join(''));
  const groups = [...patterns.values()].sort((a, b) => b.length - a.length);
  if (groups.length > MAX_PATTERNS) groups.push(groups.splice(MAX_PATTERNS - 1).flat());
  return groups.map((members) => {
    const own = members.sort((a, b) => a - b).map((i) => queries[i]);
    return [own, all.filter((j) => own.every((query) => has(query, j)))];
  });
}

/** The first cycle in which a series of the panel has a target. */
export function firstCycleOf({ grid, series }: Panel): number {
  const starts = series.flatMap(({ known }) => (known.rows.length > 0 ? known.times[0] : []));
  return cycleOf(grid, Math.min(...starts));
}

/** Splits the leads into 1, 2, 3 to 4, 5 to 8 and so on, so a long horizon costs few fits. */
export function requestsOf(panel: Panel): Request[] {
  const queries = queriesOf(panel);
  const longest = 2 ** Math.floor(Math.log2(Math.max(1, -firstCycleOf(panel) / 3)));
  const ranges = groupRows(queries.length, (i) =>
    Math.min(2 * longest, 2 ** Math.ceil(Math.log2(queries[i].lead))),
  );
  return [...ranges].flatMap(([most, members]) => {
    const useLags = most <= longest;
    const leads: Request['leads'] = useLags ? [(most >> 1) + 1, most] : [longest, longest];
    const own = members.map((i) => queries[i]);
    return byFeatures(panel, own).map(([queries, features]) => {
      return { queries, leads, useLags, features };
    });
  });
}
