import type { AdditiveFit } from '../series/additive-model.js';
import type { Inputs, Readings } from '../series/series.js';
import { holidayEffect } from './holiday-effect.js';
import { floorAndCeiling, type ZeroRule, zeroRuleOf } from './limits.js';
import { type Scale, scaleOf } from './scale.js';
import { findTrend, type Trend } from './trend.js';

/**
 * Scaled targets are rounded to this many parts of their unit. A series in watts and the same in
 * kilowatts then give a method the same bits, and so break its ties alike.
 */
const PARTS_OF_UNIT = 2 ** 34;
/** Outputs keep this many digits of the unit, which hides that rounding. */
const DIGITS = 9;

/** The way from one target of one series to what a method learns, and back. */
export class AdjustedSeries {
  scale: Scale = { origin: 0, unit: 0 };
  floor = -Infinity;
  ceiling = Infinity;
  isZero: ZeroRule = () => false;
  #trend: Trend | undefined;
  #holidayEffect: (time: number) => number = () => 0;

  /** Learns from cleaned readings. A young series has not shown its trend or its ceiling yet. */
  learn(readings: Readings, fit: AdditiveFit, isYoung: boolean): void {
    if (!isYoung) this.#trend = findTrend(readings, fit);
    if (readings.holidays) this.#holidayEffect = holidayEffect(readings, fit);
    const [floor, ceiling] = floorAndCeiling(readings, isYoung || this.#trend !== undefined);
    [this.floor, this.ceiling] = [floor, ceiling];
    this.isZero = zeroRuleOf(readings);
    this.scale = scaleOf(readings.values.map((value, row) => this.level(value, readings, row)));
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
    return Math.round(((level - origin) / (unit || 1)) * PARTS_OF_UNIT) / PARTS_OF_UNIT;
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
    return Math.max(this.floor, Math.min(this.ceiling, rounded));
  }
}
