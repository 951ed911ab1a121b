// The series of one group, each with its known rows and its rows to forecast in order of time.
import { DAY } from '../../feature/encoding/calendar.js';
import { groupRows } from '../../linalg/group-rows.js';
import type { AdjustedSeries } from '../adjustment/adjusted-series.js';
import { joinBlocks, LABEL, numbersAt, seriesOf, targetCount } from '../history/rows.js';
import { type TimeGrid, timeGridOf } from '../lags/time-grid.js';
import type { GroupFit } from '../methods/method.js';
import { type Inputs, inputsOf } from '../series/series.js';
import { pick } from '../statistics/descriptive.js';
import { IDENTITY, logarithmOf, spikeDamperOf, type Transform } from './transform.js';

/** One series' rows in order of time. */
export interface Series extends Inputs {
  name: string;
  /** Each row's position among the rows to forecast, or -1 for a row with a known target. */
  queries: Int32Array;
  /** The rows with a known target. The labels are encoded by `transform`. */
  known: { rows: number[]; times: Float64Array; labels: Float64Array };
  transform: Transform;
  adjusted: AdjustedSeries;
}

/** Some series on one time grid, for one target. */
export interface Panel {
  grid: TimeGrid;
  series: Series[];
}

function transformOf(labels: Float64Array, step: number, { isSparse }: AdjustedSeries): Transform {
  if (step < DAY) return spikeDamperOf(labels);
  const isPositive = labels.length > 0 && labels.every((label) => label >= 0);
  return isPositive && !isSparse ? logarithmOf(labels) : IDENTITY;
}

/** The panel of one target. A baseline's has no features, and keeps the target as it is. */
export function panelOf(fit: GroupFit, target: number, isBaseline: boolean): Panel {
  const block = joinBlocks([fit.training, fit.rows]);
  const { times, features } = inputsOf(block, false);
  const [names, labels, width] = [seriesOf(block), numbersAt(block, LABEL), targetCount(block)];
  const series = [...groupRows(block.rows, (row) => names[row])].map(([name, members]): Series => {
    members.sort((a, b) => times[a] - times[b]);
    const rows = [...members.keys()].filter((i) => members[i] < fit.training.rows);
    const raw = Float64Array.from(rows, (i) => labels[members[i] * width + target]);
    const adjusted = (fit.adjusted.get(name) as AdjustedSeries[])[target];
    const transform = isBaseline ? IDENTITY : transformOf(raw, fit.step, adjusted);
    const own = pick(times, members);
    return {
      name,
      times: own,
      features: isBaseline ? [] : features.map((x) => ({ ...x, values: pick(x.values, members) })),
      queries: Int32Array.from(members, (row) => Math.max(-1, row - fit.training.rows)),
      known: { rows, times: pick(own, rows), labels: raw.map(transform.encode) },
      transform,
      adjusted,
    };
  });
  const histories = series.map(({ known }) => known.times).filter(({ length }) => length > 0);
  return { grid: timeGridOf(histories, fit.step), series };
}
