// The series of one task, each with its known rows and its rows to forecast in order of time.

import type { Block, Column } from '../../../table/blocks.js';
import { groupRows } from '../../linalg/group-rows.js';
import { quantileOfSorted } from '../../linalg/sorted.js';
import { FIRST_FEATURE, LABEL, numbersAt, seriesOf, TIME, targetCount } from '../history/rows.js';
import { type TimeGrid, timeGridOf } from '../lags/time-grid.js';
import { TargetScale } from './target-scale.js';

/** One series' rows in order of time. */
export interface Series {
  name: string;
  times: Float64Array;
  /** A column for each feature. Text is a code, and NaN if it is missing or was never seen. */
  features: Float64Array[];
  /** Each row's position among the rows to forecast, or -1 for a row with a known target. */
  queries: Int32Array;
  /** The rows with a known target. The labels are encoded by `scale`. */
  known: { rows: number[]; times: Float64Array; labels: Float64Array };
  scale: TargetScale;
}

/** Some series on one time grid, for one target. */
export interface Panel {
  grid: TimeGrid;
  series: Series[];
  /** Whether each feature is text. */
  isText: boolean[];
}

/** The values at these positions. */
export function pick(values: ArrayLike<number>, rows: ArrayLike<number>): Float64Array {
  const picked = new Float64Array(rows.length);
  for (let i = 0; i < rows.length; i++) picked[i] = values[rows[i]];
  return picked;
}

/** Numbers as they are. Text is numbered from its most frequent value in the `known` first rows. */
function featureValues(column: Column, known: number): Float64Array {
  if (column.type !== 'string') return column.values.map((x) => (Number.isFinite(x) ? x : NaN));
  const levels = [...groupRows(known, (row) => column.values[row])]
    .filter(([text]) => text !== null)
    .sort((a, b) => b[1].length - a[1].length);
  const codes = new Map(levels.map(([text], code) => [text, code]));
  return Float64Array.from(column.values, (text) => codes.get(text) ?? NaN);
}

/** A panel for each target. The block's first `known` rows have targets, and there must be one. */
export function panelsOf(block: Block, known: number): Panel[] {
  const [times, names, labels] = [numbersAt(block, TIME), seriesOf(block), numbersAt(block, LABEL)];
  const columns = block.columns.slice(FIRST_FEATURE);
  const features = columns.map((column) => featureValues(column, known));
  const groups = [...groupRows(block.rows, (row) => names[row])]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, members]) => {
      members.sort((a, b) => times[a] - times[b]);
      const rows = [...members.keys()].filter((i) => members[i] < known);
      const own = pick(times, members);
      return {
        name,
        members,
        times: own,
        features: features.map((values) => pick(values, members)),
        queries: Int32Array.from(members, (row) => Math.max(-1, row - known)),
        known: { rows, times: pick(own, rows) },
      };
    });
  const grid = timeGridOf(
    groups.map(({ known }) => known.times).filter(({ length }) => length > 0),
  );
  const targets = targetCount(block);
  return Array.from({ length: targets }, (_, target) => {
    const raw = groups.map(({ members, known }) =>
      Float64Array.from(known.rows, (i) => labels[members[i] * targets + target]),
    );
    // Less than a cycle, such as one night, does not show the size of a series.
    const scales = raw.map((own) => (own.length * 2 > grid.period ? new TargetScale(own) : null));
    const units = Float64Array.from(scales.flatMap((scale) => scale?.unit ?? [])).sort();
    const series = groups.map(({ members: _, ...group }, s): Series => {
      const scale = scales[s] ?? new TargetScale(raw[s], quantileOfSorted(units, 0.5));
      const encoded = raw[s].map((label) => scale.encode(label));
      return { ...group, known: { ...group.known, labels: encoded }, scale };
    });
    return { grid, series, isText: columns.map(({ type }) => type === 'string') };
  });
}
