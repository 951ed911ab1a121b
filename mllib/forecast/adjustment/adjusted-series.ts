import { DAY } from '../../feature/encoding/calendar.js';
import type { AdditiveFit } from '../series/additive-model.js';
import { type Inputs, isCounts, isSparse, type Readings } from '../series/series.js';
import { holidayEffect } from './holiday-effect.js';
import { floorAndCeiling, type ZeroRule, zeroRuleOf } from './limits.js';
import { type Scale, scaleOf } from './scale.js';
import { findTrend, type Trend } from './trend.js';

/**
 * Scaled targets are rounded to this many parts of their unit. A series in watts and the same in
 * kilowatts then give a method the same bits, and so break its ties alike.
 */
const PARTS_OF_UNIT = 2 ** 34;
/** Forecasts are rounded to about this many digits of the scale's unit, to hide that rounding. */
const DIGITS = 9;

/**
 * How a method's series is prepared. All are scaled. Only an 'estimator' has the trend taken out,
 * and a 'baseline' (`ets`, `seasonal-naive` or a user's own) keeps its holidays too.
 */
export type MethodKind = 'estimator' | 'auto' | 'baseline';

/** Converts one series' target to the values that a method learns, and its forecasts back. */
export class AdjustedSeries {
  scale: Scale = { origin: 0, unit: 0 };
  floor = -Infinity;
  ceiling = Infinity;
  isZero: ZeroRule = () => false;
  isCounts = false;
  isSparse = false;
  /** The value of a suspect run at the end of the history, and the chance that it goes on. */
  ongoing: { value: number; chance: number } | undefined;
  #isExact = false;
  #trend: Trend | undefined;
  #holidayEffect: (time: number) => number = () => 0;

  /** Learns from cleaned readings. A young series (under a week) gets no trend or ceiling. */
  learn(readings: Readings, fit: AdditiveFit, isYoung: boolean, kind: MethodKind): void {
    const trend = isYoung ? undefined : findTrend(readings, fit);
    if (kind === 'estimator') this.#trend = trend;
    if (readings.holidays && kind !== 'baseline')
      this.#holidayEffect = holidayEffect(readings, fit);
    [this.isCounts, this.isSparse] = [isCounts(readings), isSparse(readings)];
    [this.floor, this.ceiling] = floorAndCeiling(readings, isYoung || this.isCounts || !!trend);
    this.isZero = zeroRuleOf(readings);
    this.#isExact = kind === 'baseline';
    // At steps of a day or more, `auto` treats seasons as factors, which needs zero to stay zero.
    const keepsZero = this.#isExact || (kind === 'auto' && readings.step >= DAY);
    const levels = readings.values.map((value, row) => this.level(value, readings, row));
    this.scale = scaleOf(levels, keepsZero);
    if (this.#isExact) this.scale.unit = 2 ** Math.round(Math.log2(this.scale.unit));
  }

  #onHoliday({ times, holidays }: Inputs, row: number): number {
    return holidays?.[row] ? this.#holidayEffect(times[row]) : 0;
  }

  /** A reading as it would be on an ordinary day at the end of the history. */
  level(value: number, inputs: Inputs, row: number): number {
    const ordinary = value - this.#onHoliday(inputs, row);
    return this.#trend?.remove(ordinary, inputs.times[row]) ?? ordinary;
  }

  /** A result of `level`, as a method sees it. */
  scaled(level: number): number {
    const { origin, unit } = this.scale;
    if (this.#isExact) return level / (unit || 1);
    return Math.round(((level - origin) / (unit || 1)) * PARTS_OF_UNIT) / PARTS_OF_UNIT;
  }

  /** A scaled value within the series' limits. */
  limited(scaled: number): number {
    const { origin, unit } = this.scale;
    return Math.max((this.floor - origin) / unit, Math.min((this.ceiling - origin) / unit, scaled));
  }

  /** A method's value for a row, in the series' own unit and within its limits. */
  restore(scaled: number, inputs: Inputs, row: number): number {
    const { origin, unit } = this.scale;
    if (unit === 0 || this.isZero(inputs, row)) return 0;
    const level = origin + scaled * unit;
    const value =
      (this.#trend?.restore(level, inputs.times[row]) ?? level) + this.#onHoliday(inputs, row);
    const digits = DIGITS + Math.floor(Math.log10(Math.abs(value) / unit));
    const rounded = digits < 1 ? 0 : Number(value.toPrecision(Math.min(17, digits)));
    return Math.max(this.floor, Math.min(this.ceiling, this.#isExact ? value : rounded));
  }
}
