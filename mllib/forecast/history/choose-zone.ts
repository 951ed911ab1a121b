// Chooses the one clock whose hours and days a forecast follows.
import { isoTime, zoneOffsets } from '../../../table/blocks.js';
import { DAY, dayOf } from '../../feature/encoding/calendar.js';
import { groupsOf } from '../../linalg/group-rows.js';
import { extent, sumOf } from '../statistics/descriptive.js';
import { dateText } from './calendar.js';
import type { DayCount } from './summary.js';
import { offsetAt, type ZoneRules, zoneRulesOf } from './zone-rules.js';

/**
 * The rows may end before the clocks change. The change is assumed if this share of the zones with
 * the history's offset make it.
 */
const COMMON_SHARE = 0.2;
const REMEDY = 'Name the zone with --time-zone, such as Europe/Rome.';

/** The zone of a history, and the instants that its rows span. */
export interface ZoneChoice {
  /** Undefined if the times are taken as they are written. */
  zone: ZoneRules | undefined;
  /** Some row has an offset. */
  isZoned: boolean;
  from: number;
  to: number;
}

const offsetText = (offset: number): string => isoTime(0, offset).slice(19).replace('Z', 'UTC');

const labelledIn = (counts: DayCount[]): number => sumOf(counts, ({ labelled }) => labelled);

const isOn = (zone: ZoneRules, { offset, first, last }: DayCount): boolean =>
  offsetAt(zone, first) === offset && offsetAt(zone, last) === offset;

function best<Item>(items: Item[], score: (item: Item) => number): Item[] {
  const scores = items.map(score);
  const most = Math.max(...scores);
  return items.filter((_, i) => scores[i] === most);
}

/** The clock on which most rows of the history are written, and then most rows to forecast. */
function inferZone(
  zoned: DayCount[],
  from: number,
  to: number,
  note: (text: string) => void,
): ZoneRules {
  const byOffset = groupsOf(zoned, ({ offset }) => offset);
  const [main] = best(byOffset, labelledIn);
  const [{ offset, last }] = best(main, (count) => (count.labelled ? count.last : -Infinity));
  const fixed: ZoneRules = [{ since: -Infinity, offset }];
  if (byOffset.length === 1 && zoned.some((count) => count.last >= to)) return fixed;

  const candidates = Intl.supportedValuesOf('timeZone')
    .filter((name) => zoneOffsets(name)?.(last) === offset)
    .map((name) => zoneRulesOf(name, from, to));
  let fitting = [fixed, ...candidates];
  for (const kind of ['labelled', 'unlabelled'] as const) {
    fitting = best(fitting, (zone) => sumOf(zoned, (count) => +isOn(zone, count) * count[kind]));
  }
  const changing = fitting.filter((zone) => zone.length > 1);
  const [common = []] = best(groupsOf(changing, JSON.stringify), ({ length }) => length);
  const [guess] = common;
  if (fitting[0] !== fixed) return guess ?? fitting[0];
  if (offset === 0 || !guess || common.length < COMMON_SHARE * candidates.length) return fixed;
  note(
    `warning: the history is at ${offsetText(offset)}. Many such clocks move to ` +
      `${offsetText(guess[1].offset)} on ${dateText(dayOf(guess[1].since))}, and this one is ` +
      `taken to do so too. ${REMEDY}`,
  );
  return guess;
}

/** Chooses the zone. It holds until `reach` milliseconds after the last row. */
export function chooseZone(
  counts: DayCount[],
  timeZone: string | undefined,
  reach: number,
  note: (text: string) => void,
): ZoneChoice {
  const [from, latest] = extent(counts.flatMap(({ first, last }) => [first, last]));
  const to = latest + reach;
  const zoned = counts.filter(({ offset }) => !Number.isNaN(offset));
  const span = { isZoned: zoned.length > 0, from, to };
  if (timeZone !== undefined) {
    if (zoned.length < counts.length)
      note(`Times with no offset are read as times in ${timeZone}.`);
    return { ...span, zone: zoneRulesOf(timeZone, from - DAY, to + DAY) };
  }
  if (zoned.length === 0) return { ...span, zone: undefined };
  if (labelledIn(zoned) === 0) {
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
