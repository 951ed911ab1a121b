import { type Checked, checkOptions, option, UsageError } from '../../../rdd/internal/common.js';
import type { Block } from '../../../table/blocks.js';
import type { Row, Table } from '../../../table/index.js';
import {
  type ColumnRef,
  findNumericColumn,
  finiteAt,
  noRows,
  type Shape,
  withNumericColumn,
} from '../../core/numeric-columns.js';
import { labelCol, predictionCol, seed } from '../../core/options.js';
import { takeVectors } from '../../linalg/rows.js';
import { type Estimator, Model } from '../../pipeline/model.js';
import { clockHourOf } from '../history/calendar.js';
import { meanOf, mergeSums, sumByKey } from './sums.js';

/** The time, series, label and prediction columns of `SameHour`. */
export interface SameHourOptions {
  /** A column of times. Default 'time'. */
  timeCol?: string;
  /** The column that names the plant or station. Default: the table is one series. */
  seriesCol?: string;
  /** A number, or a vector of several targets. Default 'label'. */
  labelCol?: string;
  /** Default 'prediction'. */
  predictionCol?: string;
  /** Every estimator accepts a seed. This one uses no randomness, so the seed has no effect. */
  seed?: number;
}

const RULES = {
  timeCol: option.column().or('time'),
  seriesCol: option.column(),
  labelCol,
  predictionCol,
  seed,
};

interface SameHourState {
  timeCol: string;
  seriesCol: string | undefined;
  predictionCol: string;
  shape: Shape;
  /** "hour:series", "hour" for all series, and "" for all rows. */
  keys: string[];
  /** The targets' means, key after key. */
  means: Float64Array;
}

interface KeyColumns {
  time: ColumnRef;
  series: number | undefined;
}

function keyColumns(table: Table, timeCol: string, seriesCol: string | undefined): KeyColumns {
  const time = findNumericColumn(table, timeCol);
  if (table.schema[time.index].type !== 'time') {
    throw new UsageError(`The column "${timeCol}" does not hold times. Set timeCol.`);
  }
  const series = seriesCol === undefined ? undefined : table.indexOf(seriesCol);
  if (series !== undefined && table.schema[series].type === 'vector') {
    throw new UsageError(`The series "${seriesCol}" holds vectors. Use a name or a number.`);
  }
  return { time, series };
}

/** The key "hour:series" of each row. It refuses a missing time. */
export function keysOf(block: Block, { time, series }: KeyColumns): string[] {
  const names = series === undefined ? undefined : block.columns[series].values;
  return Array.from(
    finiteAt(block, time),
    (time, row) => `${clockHourOf(time)}:${names?.[row] ?? ''}`,
  );
}

const hourKey = (key: string): string => key.slice(0, key.indexOf(':'));

/**
 * Predicts a series' mean at the same hour of the day. For a series that was not seen at that hour
 * it takes the hour's mean over all series, and failing that the mean of all rows. A fit is one
 * pass, and the model holds 24 means for each series.
 */
export class SameHour implements Estimator<SameHourModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;

  constructor(options: SameHourOptions = {}) {
    this.#options = checkOptions('SameHour', options, RULES);
  }

  /** Computes the means. It refuses an empty table, and missing times or labels. */
  async fit(table: Table): Promise<SameHourModel> {
    const { timeCol, seriesCol, labelCol, predictionCol } = this.#options;
    const columns = keyColumns(table, timeCol, seriesCol);
    const labels = findNumericColumn(table, labelCol);
    const sums = await table.blocks
      .map((block) => sumByKey(block, labels, (own) => keysOf(own, columns)))
      .fold(new Map(), mergeSums);
    if (sums.size === 0) throw noRows('SameHour');
    for (const [key, sum] of [...sums]) {
      mergeSums(sums, new Map([hourKey(key), ''].map((wider) => [wider, sum])));
    }
    return new SameHourModel({
      timeCol,
      seriesCol,
      predictionCol,
      shape: { vector: labels.vector, width: labels.width },
      keys: [...sums.keys()],
      means: Float64Array.from([...sums.values()].flatMap((sum) => [...meanOf(sum)])),
    });
  }
}

/** The means by series and hour. `transform` adds the prediction, shaped like the label. */
export class SameHourModel extends Model<SameHourState> {
  /** @internal */
  static readonly format = { kind: 'same-hour', version: 1 };

  /** Adds the mean for each row's series and hour. It is lazy, and needs no shuffle. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    const { timeCol, seriesCol, predictionCol, shape, keys, means } = this.state;
    const columns = keyColumns(table, timeCol, seriesCol);
    const rows = new Map(keys.map((key, i) => [key, i]));
    const rowOf = (key: string): number =>
      rows.get(key) ?? rows.get(hourKey(key)) ?? (rows.get('') as number);
    return withNumericColumn(table, predictionCol, shape, (block) =>
      takeVectors(means, shape.width, keysOf(block, columns).map(rowOf)),
    );
  }
}
