// Chooses the one clock whose hours and days a forecast follows, and moves rows onto it.

import {
  type Block,
  instantAt,
  isoTime,
  type TimeColumn,
  zoneOffsets,
} from '../../../table/blocks.js';
import type { Table } from '../../../table/index.js';
import { DAY, dayOf } from '../../feature/encoding/calendar.js';
import { groupRows } from '../../linalg/group-rows.js';
import { dateText } from './calendar.js';
import { isLabelled, TIME } from './rows.js';
import { MINUTE, offsetAt, type ZoneRules, zoneRulesOf } from './zone-rules.js';

/** A change of clock that the rows do not show is assumed if this share of the possible zones has it. */
const COMMON_SHARE = 0.2;
const REMEDY = 'Name the zone with --time-zone, such as Europe/Rome.';

/** The rows of one day in UTC that have one offset, which is NaN if they have none. */
export interface OffsetCount {
  offset: number;
  first: number;
  last: number;
  labelled: number;
  unlabelled: number;
}

/** The zone of a history, and the instants that its rows span. */
export interface ZoneChoice {
  /** Undefined if the times are taken as they are written. */
  zone: ZoneRules | undefined;
  /** Some row has an offset. */
  isZoned: boolean;
  from: number;
  to: number;
}

/** Counts a partition's rows by offset and day. */
export function countOffsets(blocks: Iterable<Block>): OffsetCount[] {
  const counts = new Map<number, OffsetCount>();
  for (const block of blocks) {
    const column = block.columns[TIME] as TimeColumn;
    let lastKey = Number.NaN;
    let count: OffsetCount | undefined;
    for (let row = 0; row < block.rows; row++) {
      const instant = instantAt(column, row);
      if (Number.isNaN(instant)) continue;
      const offset = column.offsets?.[row] ?? Number.NaN;
      const key = dayOf(instant) * 4096 + (Number.isNaN(offset) ? 2000 : offset);
      // Neighbouring rows mostly share their count, which saves the lookup.
      if (key !== lastKey) count = counts.get(key);
      lastKey = key;
      if (!count) {
        count = { offset, first: instant, last: instant, labelled: 0, unlabelled: 0 };
        counts.set(key, count);
      }
      count.first = Math.min(count.first, instant);
      count.last = Math.max(count.last, instant);
      if (isLabelled(block, row)) count.labelled++;
      else count.unlabelled++;
    }
  }
  return [...counts.values()];
}

const offsetText = (offset: number): string => isoTime(0, offset).slice(19).replace('Z', 'UTC');

const total = (counts: OffsetCount[], kind: 'labelled' | 'unlabelled'): number =>
  counts.reduce((sum, count) => sum + count[kind], 0);

const isOn = (zone: ZoneRules, { offset, first, last }: OffsetCount): boolean =>
  offsetAt(zone, first) === offset && offsetAt(zone, last) === offset;

function best<Item>(items: Item[], score: (item: Item) => number): Item[] {
  const scores = items.map(score);
  const most = Math.max(...scores);
  return items.filter((_, i) => scores[i] === most);
}

/** The clock on which most rows of the history are written, and then most rows to forecast. */
function inferZone(
  zoned: OffsetCount[],
  from: number,
  to: number,
  note: (text: string) => void,
): ZoneRules {
  const byOffset = [...groupRows(zoned.length, (i) => zoned[i].offset).values()];
  const [main] = best(
    byOffset.map((members) => members.map((i) => zoned[i])),
    (counts) => total(counts, 'labelled'),
  );
  const [{ offset, last }] = best(main, (count) => (count.labelled ? count.last : -Infinity));
  const fixed: ZoneRules = [{ since: -Infinity, offset }];
  if (byOffset.length === 1 && zoned.some((count) => count.last >= to)) return fixed;

  const candidates = Intl.supportedValuesOf('timeZone')
    .filter((name) => zoneOffsets(name)?.(last) === offset)
    .map((name) => zoneRulesOf(name, from, to));
  let fitting = [fixed, ...candidates];
  for (const kind of ['labelled', 'unlabelled'] as const) {
    fitting = best(fitting, (zone) =>
      total(
        zoned.filter((count) => isOn(zone, count)),
        kind,
      ),
    );
  }
  const changing = fitting.filter((zone) => zone.length > 1);
  const alike = [...groupRows(changing.length, (i) => JSON.stringify(changing[i])).values()];
  const [common] = best(alike, (members) => members.length);
  if (fitting[0] !== fixed) return common ? changing[common[0]] : fitting[0];
  if (offset === 0 || !common || common.length < COMMON_SHARE * candidates.length) return fixed;
  const guess = changing[common[0]];
  note(
    `warning: the history is at ${offsetText(offset)}. Many such clocks move to ` +
      `${offsetText(guess[1].offset)} on ${dateText(dayOf(guess[1].since))}, and this one is ` +
      `taken to do so too. ${REMEDY}`,
  );
  return guess;
}

/** Chooses the zone, in one pass. It holds until `reach` milliseconds after the last row. */
export async function chooseZone(
  table: Table,
  timeZone: string | undefined,
  reach: number,
  note: (text: string) => void,
): Promise<ZoneChoice> {
  const counts = await table.blocks.mapPartitions(countOffsets).collect();
  const from = counts.reduce((least, { first }) => Math.min(least, first), Infinity);
  const to = counts.reduce((most, { last }) => Math.max(most, last), -Infinity) + reach;
  const zoned = counts.filter(({ offset }) => !Number.isNaN(offset));
  const span = { isZoned: zoned.length > 0, from, to };
  if (timeZone !== undefined) {
    if (zoned.length < counts.length)
      note(`Times with no offset are read as times in ${timeZone}.`);
    return { ...span, zone: zoneRulesOf(timeZone, from - DAY, to + DAY) };
  }
  if (zoned.length === 0) return { ...span, zone: undefined };
  if (total(zoned, 'labelled') === 0) {
    note(
      "warning: the rows to forecast have offsets from UTC and the history's times have none, so " +
        `both are taken as written, and may be hours apart. ${REMEDY}`,
    );
    return { ...span, zone: undefined };
  }
  const zone = inferZone(zoned, from, to, note);
  const offsets = (list: { offset: number }[]): string =>
    [...new Set(list.map(({ offset }) => offsetText(offset)))].join(' and ');
  const moved = zoned.filter((count) => !isOn(zone, count));
  if (moved.length > 0) {
    note(`Times in ${offsets(moved)} are moved to the history's clock, ${offsets(zone)}.`);
  }
  if (zoned.length < counts.length) {
    note(
      `warning: times with no offset are taken to be on the clock of the others, ${offsets(zone)}.`,
    );
  }
  return { ...span, zone };
}

/** The times as the clock shows them. A time with no offset is on that clock already. */
export function wallTimes(column: TimeColumn, zone: ZoneRules | undefined): Float64Array {
  const { values, offsets } = column;
  if (!zone || !offsets) return values;
  return values.map((wall, row) => {
    const instant = wall - offsets[row] * MINUTE;
    return Number.isNaN(instant) ? wall : instant + offsetAt(zone, instant) * MINUTE;
  });
}
