// Sorts the rows to forecast into ranges of leads, each of which one fit serves.
import { groupsOf } from '../../linalg/group-rows.js';
import { cycleOf } from '../lags/time-grid.js';
import type { Panel, Series } from './panel.js';

/** Rows with similar leads. A lead is the number of cycles since the series' last known one. */
export interface Request {
  queries: { series: number; row: number; lead: number }[];
  /** The least and the greatest lead that the fit is for. */
  leads: [number, number];
  /**
   * False if the leads are too long for the window: it then has too few rows to learn lags from.
   */
  useLags: boolean;
}

/** The first and last cycle in which a series has a target. With none, the range is empty. */
export const cyclesOf = ({ grid }: Panel, { known: { times } }: Series): number[] =>
  times.length > 0 ? [cycleOf(grid, times[0]), cycleOf(grid, times[times.length - 1])] : [0, -1];

/** The number of cycles of the panel's longest series. */
export const lengthOf = (panel: Panel): number =>
  Math.max(...panel.series.map((own) => cyclesOf(panel, own)).map(([from, to]) => to - from + 1));

/** Splits the leads into 1, 2, 3 to 4, 5 to 8 and so on, so a long horizon costs few fits. */
export function requestsOf(panel: Panel): Request[] {
  const queries = panel.series.flatMap((own, series) => {
    const [, last] = cyclesOf(panel, own);
    const rows = [...own.queries.keys()].filter((row) => own.queries[row] >= 0);
    return rows.map((row) => {
      return { series, row, lead: Math.max(1, cycleOf(panel.grid, own.times[row]) - last) };
    });
  });
  const longest = 2 ** Math.floor(Math.log2(Math.max(1, lengthOf(panel) / 3)));
  const limitOf = ({ lead }: { lead: number }): number =>
    Math.min(2 * longest, 2 ** Math.ceil(Math.log2(lead)));
  return groupsOf(queries, limitOf).map((own) => {
    const most = limitOf(own[0]);
    const useLags = most <= longest;
    const leads: Request['leads'] = useLags ? [(most >> 1) + 1, most] : [longest, longest];
    return { queries: own, leads, useLags };
  });
}
