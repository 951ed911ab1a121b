// Finds the zone and the unit in which to store times that no Parquet or Arrow file gave a type.
import { isoTime } from '../time/format.js';
import { DAY } from '../time/parse.js';
import { zoneOffsets } from '../time/zone.js';
import { instantAt, type TimeColumn } from './block.js';
import type { StoredType } from './stored-type.js';

/** Many zones share their rules. These stand for the commonest ones. */
const PREFERRED_ZONES = [
  ...['Europe/Berlin', 'Europe/London', 'Europe/Athens', 'Australia/Sydney', 'Australia/Adelaide'],
  ...['America/New_York', 'America/Chicago', 'America/Denver', 'America/Los_Angeles'],
];

/** What the values of a column of times have shown. */
export interface TimeSurvey {
  /** For each offset and day, the first and last instant that has it. */
  offsets: Map<number, Map<number, [number, number]>>;
  /** The digits of a second that they need. */
  digits: number;
}

/** Starts a survey of times that have at least these digits. */
export const emptySurvey = (digits: number): TimeSurvey => ({ offsets: new Map(), digits });

function addInstant({ offsets }: TimeSurvey, offset: number, instant: number): void {
  const days = offsets.get(offset) ?? new Map<number, [number, number]>();
  if (days.size === 0) offsets.set(offset, days);
  const range = days.get(Math.floor(instant / DAY));
  if (!range) days.set(Math.floor(instant / DAY), [instant, instant]);
  else if (instant < range[0]) range[0] = instant;
  else if (instant > range[1]) range[1] = instant;
}

/** Adds the times of a column. */
export function surveyTimes(survey: TimeSurvey, column: TimeColumn): void {
  const { offsets = [], remainders = [] } = column;
  for (let row = 0; row < offsets.length; row++) {
    const instant = instantAt(column, row);
    if (!Number.isNaN(offsets[row] + instant)) addInstant(survey, offsets[row], instant);
  }
  for (const nanos of remainders)
    if (nanos) survey.digits = Math.max(survey.digits, nanos % 1000 ? 9 : 6);
}

/** Adds `other` to `survey`, and returns that. */
export function mergeSurveys(survey: TimeSurvey, other: TimeSurvey): TimeSurvey {
  survey.digits = Math.max(survey.digits, other.digits);
  for (const [offset, days] of other.offsets)
    for (const instant of [...days.values()].flat()) addInstant(survey, offset, instant);
  return survey;
}

function zoneOf({ offsets }: TimeSurvey): string {
  const [only] = offsets.keys();
  if (offsets.size === 1) return only === 0 ? 'UTC' : isoTime(0, only).slice(-6);
  const fits = (name: string): boolean => {
    const offsetAt = zoneOffsets(name);
    return [...offsets].every(([offset, days]) =>
      [...days.values()].flat().every((instant) => offsetAt?.(instant) === offset),
    );
  };
  return [...PREFERRED_ZONES, ...Intl.supportedValuesOf('timeZone')].find(fits) ?? 'UTC';
}

/** Returns the type of the times. Its zone is their one offset, any zone that fits them, or else UTC. */
export const surveyedType = (survey: TimeSurvey): StoredType => ({
  kind: 'timestamp',
  digits: survey.digits,
  ...(survey.offsets.size > 0 && { zone: zoneOf(survey) }),
});
