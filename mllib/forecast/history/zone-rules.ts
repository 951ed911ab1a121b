// A time zone as a table of its offsets from UTC. The driver makes it, so hosts need no zone data.

import {
  firstChange,
  type TimeColumn,
  type ZoneOffsets,
  zoneOffsets,
} from '../../../table/blocks.js';
import { DAY } from '../../feature/encoding/calendar.js';

/** The milliseconds in a minute, the unit of offsets. */
export const MINUTE = 60_000;
/** No zone has changed its offset and back again within this time. */
const PROBE = 7 * DAY;
const MAX_PROBES = 10_000;

/** Each instant from which an offset holds, ascending. The first offset holds before it too. */
export type ZoneRules = { since: number; offset: number }[];

/** The minutes by which a zone is ahead of UTC at an instant. */
export function offsetAt(zone: ZoneRules, instant: number): number {
  let i = zone.length - 1;
  while (i > 0 && zone[i].since > instant) i--;
  return zone[i].offset;
}

/** The instant at which a zone's clock shows this time; for a time that it shows twice, one of the two. */
export function instantOn(zone: ZoneRules, wall: number): number {
  return wall - offsetAt(zone, wall - offsetAt(zone, wall) * MINUTE) * MINUTE;
}

/** The rules of a known zone between two instants. */
export function zoneRulesOf(name: string, from: number, to: number): ZoneRules {
  const offsetOf = zoneOffsets(name) as ZoneOffsets;
  const zone: ZoneRules = [{ since: -Infinity, offset: offsetOf(from) }];
  const step = Math.max(PROBE, (to - from) / MAX_PROBES);
  for (let start = from; start < to; start += step) {
    const before = zone[zone.length - 1].offset;
    const [low, high] = [start, Math.min(to, start + step)].map((time) => Math.ceil(time / MINUTE));
    if (offsetOf(high * MINUTE) === before) continue;
    const since = MINUTE * firstChange((minute) => offsetOf(minute * MINUTE), before, low, high);
    zone.push({ since, offset: offsetOf(since) });
  }
  return zone;
}

/** The times as the clock shows them. A time with no offset is on that clock already. */
export function wallTimes(column: TimeColumn, zone: ZoneRules | undefined): Float64Array {
  const { values, offsets } = column;
  if (!zone?.length || !offsets) return values;
  return values.map((wall, row) => {
    const instant = wall - offsets[row] * MINUTE;
    return Number.isNaN(instant) ? wall : instant + offsetAt(zone, instant) * MINUTE;
  });
}
