// A quick model of what a reading should be: a sum of curves over the calendar and each feature.
// It never forecasts. It tells faults from weather, a trend from a season, and a series' size.
import { DAY, hourOf, weekdayOf } from '../../feature/encoding/calendar.js';
import { choleskySolver } from '../../linalg/cholesky.js';
import { extent, mean } from '../statistics/descriptive.js';
import { type Inputs, slotCount, slotOf } from './series.js';

const KNOTS = 7;
const MAX_FEATURES = 16;
const MAX_LEVELS = 32;
/** The ridge penalty, in rows. It settles the terms that the rows do not tell apart. */
const DAMPING = 0.05;
/** With fewer days, a weekday's term would be that one day's own level. */
const MIN_DAYS_FOR_WEEKDAYS = 13;
const [SATURDAY, SUNDAY] = [5, 6];
/** The columns: the trend, seven weekdays, the weekend's hours, and then slots and features. */
const [TREND, WEEKDAYS, WEEKEND_HOURS, SLOTS] = [0, 1, 8, 32];
/** The entries of a row that belong to the calendar. Each feature adds two. */
const CALENDAR_ENTRIES = 4;

/** The result of `AdditiveModel.fit`. */
export interface AdditiveFit {
  /** The model's value for every row, also for those that were left out. */
  fitted: Float64Array;
  /** The change in a day that the calendar and the features do not explain. */
  slope: number;
  /** How much higher a Sunday is at this time of day than the time's own weekday. */
  sundayEffect(time: number): number;
}

/** Ridge regression on slots of the day, weekdays, and a broken line for each feature. */
export class AdditiveModel {
  readonly #rows: number;
  readonly #entries: number;
  readonly #columns: Int32Array;
  readonly #weights: Float64Array;
  readonly #days: number;
  #width: number;

  constructor({ times, features, holidays, step }: Inputs & { step: number }) {
    const used = features
      .filter(({ values, isText }) => !isText || extent(values)[1] < MAX_LEVELS)
      .slice(0, MAX_FEATURES);
    const [first, last] = extent(times);
    this.#rows = times.length;
    this.#days = (last - first) / DAY || 1;
    this.#entries = CALENDAR_ENTRIES + 2 * used.length;
    this.#columns = new Int32Array(this.#rows * this.#entries);
    this.#weights = new Float64Array(this.#rows * this.#entries);
    this.#width = SLOTS + slotCount(step);
    const isLong = this.#days >= MIN_DAYS_FOR_WEEKDAYS;
    const weekly = +(isLong && step <= DAY);
    for (let row = 0; row < this.#rows; row++) {
      const time = times[row];
      const weekday = holidays?.[row] ? SUNDAY : weekdayOf(time);
      this.#set(row, 0, TREND, +isLong * ((time - first) / DAY - this.#days / 2));
      this.#set(row, 1, WEEKDAYS + weekday, weekly);
      this.#set(row, 2, WEEKEND_HOURS + Math.floor(hourOf(time)), weekly * +(weekday >= SATURDAY));
      this.#set(row, 3, SLOTS + slotOf(time, step), 1);
    }
    for (const [i, feature] of used.entries()) this.#addFeature(CALENDAR_ENTRIES + 2 * i, feature);
  }

  #set(row: number, entry: number, column: number, weight: number): void {
    this.#columns[row * this.#entries + entry] = column;
    this.#weights[row * this.#entries + entry] = weight;
  }

  #addFeature(entry: number, { values, isText }: Inputs['features'][number]): void {
    const [least, most] = extent(values);
    const knots = isText ? Math.max(0, most) + 2 : KNOTS;
    const missing = this.#width + knots;
    for (let row = 0; row < this.#rows; row++) {
      const value = values[row];
      const place = isText ? value : ((value - least) / (most - least || 1)) * (KNOTS - 1);
      const knot = Math.min(knots - 2, Math.floor(place));
      if (Number.isNaN(value)) {
        this.#set(row, entry, missing, 1);
        this.#set(row, entry + 1, missing, 0);
      } else {
        this.#set(row, entry, this.#width + knot, 1 - (place - knot));
        this.#set(row, entry + 1, this.#width + knot + 1, place - knot);
      }
    }
    this.#width = missing + 1;
  }

  /** Fits the values that are not NaN, in time linear in the rows. */
  fit(values: Float64Array, withTrend = true): AdditiveFit {
    const [columns, weights, entries] = [this.#columns, this.#weights, this.#entries];
    const centre = mean(values) || 0;
    const gram = Array.from({ length: this.#width }, () => new Float64Array(this.#width));
    const right = new Float64Array(this.#width);
    for (let row = 0; row < this.#rows; row++) {
      if (Number.isNaN(values[row])) continue;
      const start = row * entries + (withTrend ? 0 : 1);
      // A row's columns ascend, so this fills the lower triangle, which is all that the solver reads.
      for (let i = start; i < (row + 1) * entries; i++) {
        const line = gram[columns[i]];
        for (let j = start; j <= i; j++) line[columns[j]] += weights[i] * weights[j];
        right[columns[i]] += weights[i] * (values[row] - centre);
      }
    }
    const terms = choleskySolver(gram, DAMPING)(right);
    const fitted = new Float64Array(this.#rows).fill(centre);
    for (let row = 0, i = 0; row < this.#rows; row++) {
      for (const end = i + entries; i < end; i++) fitted[row] += weights[i] * terms[columns[i]];
    }
    const sundayEffect = (time: number): number => {
      const weekday = weekdayOf(time);
      const shape = weekday >= SATURDAY ? 0 : terms[WEEKEND_HOURS + Math.floor(hourOf(time))];
      return terms[WEEKDAYS + SUNDAY] - terms[WEEKDAYS + weekday] + shape;
    };
    return { fitted, slope: terms[TREND], sundayEffect };
  }
}
