// A clock as a table of its offsets from UTC. The driver makes it, so hosts need no zone data.

import { type ZoneOffsets, zoneOffsets } from '../../../table/blocks.js';
import { DAY } from '../../feature/encoding/calendar.js';

/** The milliseconds in a minute, the unit of offsets. */
export const MINUTE = 60_000;
/** No zone has changed its offset and back again within this time. */
const PROBE = 7 * DAY;
const MAX_PROBES = 10_000;

/** Each instant from which an offset holds, ascending. The first offset holds before it too. */
export type Clock = { since: number; offset: number }[];

/** The minutes by which a clock is ahead of UTC at an instant. */
export function offsetAt(clock: Clock, instant: number): number {
  let i = clock.length - 1;
  while (i > 0 && clock[i].since > instant) i--;
  return clock[i].offset;
}

/** The instant at which a clock shows this time; for a time that it shows twice, one of the two. */
export function instantOn(clock: Clock, wall: number): number {
  return wall - offsetAt(clock, wall - offsetAt(clock, wall) * MINUTE) * MINUTE;
}

/** The clock of a known zone between two instants. */
export function clockOf(zone: string, from: number, to: number): Clock {
  const offsetOf = zoneOffsets(zone) as ZoneOffsets;
  const clock: Clock = [{ since: -Infinity, offset: offsetOf(from) }];
  const step = Math.max(PROBE, (to - from) / MAX_PROBES);
  for (let start = from; start < to; start += step) {
    const before = clock[clock.length - 1].offset;
    let [low, high] = [start, Math.min(to, start + step)].map((time) => Math.ceil(time / MINUTE));
    if (offsetOf(high * MINUTE) === before) continue;
    while (high - low > 1) {
      const middle = Math.floor((low + high) / 2);
      if (offsetOf(middle * MINUTE) === before) low = middle;
      else high = middle;
    }
    clock.push({ since: high * MINUTE, offset: offsetOf(high * MINUTE) });
  }
  return clock;
}
