import { UsageError } from '../../core/errors.js';
import { DAY } from './parse.js';

const MINUTE = 60_000;

/** The clock of a time zone such as Europe/Rome. It asks `Intl` once for each day. */
export class ZoneClock {
  readonly #format: Intl.DateTimeFormat;
  readonly #days = new Map<number, { before: number; after: number; changesAt: number }>();

  /** An unknown zone is a UsageError. */
  constructor(timeZone: string) {
    try {
      this.#format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
    } catch {
      throw new UsageError(`There is no time zone "${timeZone}". Use a name such as Europe/Rome.`);
    }
  }

  /** Returns the zone's minutes east of UTC at an instant, or NaN for NaN. */
  offsetAt(instant: number): number {
    if (Number.isNaN(instant)) return instant;
    const start = Math.floor(instant / DAY) * DAY;
    let day = this.#days.get(start);
    if (!day) {
      day = { before: this.#ask(start), after: this.#ask(start + DAY), changesAt: start + DAY };
      for (let low = start; day.before !== day.after && day.changesAt - low > 1; ) {
        const middle = Math.floor((low + day.changesAt) / 2);
        if (this.#ask(middle) === day.before) low = middle;
        else day.changesAt = middle;
      }
      this.#days.set(start, day);
    }
    return instant < day.changesAt ? day.before : day.after;
  }

  /** Returns the first instant at which the clock shows `wall`. A skipped time is moved forward. */
  instantOf(wall: number): number {
    const [before, after] = [this.offsetAt(wall - DAY), this.offsetAt(wall + DAY)];
    const isAfter =
      this.offsetAt(wall - before * MINUTE) !== before &&
      this.offsetAt(wall - after * MINUTE) === after;
    return wall - (isAfter ? after : before) * MINUTE;
  }

  #ask(instant: number): number {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([-+\u2212])(\d+)(?::(\d+))?(?::(\d+))?/.exec(this.#format.format(instant)) ?? [];
    const size = +hours * 60 + +minutes + +seconds / 60;
    return sign === '+' ? size : 0 - size;
  }
}
