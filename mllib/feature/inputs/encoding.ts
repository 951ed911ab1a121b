import { DAY, hourAngleOf, hourOf, isWeekend, weekdayOf } from '../encoding/calendar.js';
import {
  encodeNumber,
  type NumberEncoding,
  scaleValue,
  writeNumbers,
} from '../encoding/numbers.js';
import type { RawRows } from './inputs.js';
import type { Points } from './points.js';

/** Scaled values are clipped here: the covariance is 0 this far out, and float32 can square it. */
const MAX_DEVIATIONS = 1e4;

/** The ways to make a column from an input's value. */
const READERS = {
  number: (value: number): number => value,
  category: (code: number): number => code,
  missing: (value: number): number => +Number.isNaN(value),
  hour: hourOf,
  sine: (time: number): number => Math.sin(hourAngleOf(time)),
  cosine: (time: number): number => Math.cos(hourAngleOf(time)),
  weekday: weekdayOf,
  weekend: (time: number): number => +isWeekend(time),
  recency: (time: number): number => time,
  clock: (time: number): number => time,
};

/** Where a column's values come from. */
export interface Source {
  input: number;
  element: number;
  kind: keyof typeof READERS;
}

/** A column of the points: `(value - centre) / unit`, and 0 where the value is missing. */
export interface EncodedColumn extends Source {
  centre: number;
  unit: number;
  /** The position of its scale, which columns may share. -1 for the clock, which has its own. */
  scale: number;
}

/** A value that is none of `seen` makes its row unusual, and so does a missing one if `complete`. */
export interface Expectation extends Source {
  seen?: Float64Array;
  complete: boolean;
}

/** How raw rows become points. `chooseEncoding` learns it, and the model stores it. */
export interface Encoding {
  columns: EncodedColumn[];
  expectations: Expectation[];
  /** The name of each scale. */
  scales: string[];
  /** The series' column, or -1. */
  series: number;
  /** The column of times in periods, or -1. A period is a day, or less in a short history. */
  clock: number;
  /** The last training time. */
  latest: number;
  /** Each target's mean and standard deviation, and its least and greatest training value. */
  targets: { centre: number; unit: number; least: number; most: number }[];
}

/**
 * The unscaled values of one column. The result may be the input's own array, so do not change it.
 */
export function readColumn(raw: RawRows, { input, element, kind }: Source): Float64Array {
  const { rows } = raw;
  const values = raw.values[input];
  const width = values.length / rows;
  if (width === 1 && (kind === 'number' || kind === 'category')) return values;
  const read = READERS[kind];
  const column = new Float64Array(rows);
  for (let row = 0; row < rows; row++) column[row] = read(values[row * width + element]);
  return column;
}

/** The bound on each column's squared difference: two categories are at distance 0 or 1. */
export function capsOf({ columns }: Encoding): Float32Array {
  return Float32Array.from(columns, ({ kind }) => (kind === 'category' ? 1 : Infinity));
}

function numberEncodingOf({ kind, centre, unit }: EncodedColumn, latest: number): NumberEncoding {
  const limit = kind === 'category' || kind === 'clock' ? 2 ** 30 : MAX_DEVIATIONS;
  // The latest rows are the best guide however far ahead a query is, so recency stops a day later.
  const high = kind === 'recency' ? Math.min(limit, (latest + DAY - centre) / unit) : limit;
  return { surrogate: centre, origin: centre, unit, low: -limit, high };
}

/** Imputes, standardises and clips the features, and standardises the labels. */
export function encode(encoding: Encoding, raw: RawRows): Points {
  const { rows } = raw;
  const { columns, targets } = encoding;
  const features = new Float32Array(rows * columns.length);
  const groups = new Int32Array(rows).map((_, row) => row);
  for (const [offset, column] of columns.entries()) {
    const values = readColumn(raw, column);
    const numbers = numberEncodingOf(column, encoding.latest);
    writeNumbers(values, numbers, { matrix: features, width: columns.length, offset });
    if (column.kind !== 'clock') continue;
    // The float32 feature could round a day's last moment into the next day.
    for (let row = 0; row < rows; row++)
      groups[row] = Math.floor(encodeNumber(values[row], numbers));
  }
  const labels = new Float32Array(raw.labels.length);
  for (let i = 0; i < labels.length; i++) {
    const { centre, unit } = targets[i % targets.length];
    labels[i] = scaleValue(raw.labels[i], centre, unit || 1);
  }
  return { rows, features, labels, groups, familiar: new Int32Array(rows).fill(1) };
}

/**
 * Encodes rows to predict. It clears `familiar` for a row with an unseen category, a first missing
 * value or a changed constant, because the distances do not show those.
 */
export function encodeQueries(encoding: Encoding, raw: RawRows): Points {
  const points = encode(encoding, raw);
  for (const expectation of encoding.expectations) {
    const seen = expectation.seen && new Set(expectation.seen);
    for (const [row, value] of readColumn(raw, expectation).entries()) {
      const novel = Number.isNaN(value) ? expectation.complete : seen && !seen.has(value);
      if (novel) points.familiar[row] = 0;
    }
  }
  return points;
}
