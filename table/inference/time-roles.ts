// Infers from names and values which part of a time each column holds.

import { quoted, UsageError } from '../../rdd/internal/common.js';
import type { Block } from '../column/block.js';
import type { Field } from '../column/schema.js';
import type { DateRole, TimeRole } from '../column/time-parts.js';
import { expandCompactDate, parseClock, splitClockRange } from '../time/parse.js';
import { type CellStats, countKind, countTime, mergeCellStats } from './cell-stats.js';

/** The range of a column's numeric values, and the kinds of its distinct values. */
export interface ValueProfile {
  min: number;
  max: number;
  /** Dates are counted as `time`, times of day as `number`, and everything else as `text`. */
  stats: CellStats;
}

const ROLE_NAMES: [RegExp, TimeRole][] = [
  [/^(y|yr|yy|yyyy|year|jahr|anno|année|año)$/, 'year'],
  [/^(mo|mon|mnth|month|monat|mese|mois|mes)$/, 'month'],
  [/^(doy|yday|day.?of.?(the.?)?year)$/, 'day-of-year'],
  [/^(d|dd|dy|day|tag|giorno|jour|día)$/, 'day'],
  [/^(h|hh|hr|he|hour.*|stunde|ora|heure|hora)$/, 'hour'],
  [/^(mi|min|minutes?)$/, 'minute'],
  [/^(s|ss|sec|seconds?)$/, 'second'],
];
const ROLE_ORDER: TimeRole[] = ['year', 'month', 'day', 'hour', 'minute', 'second'];
const NO_POSITION = { file: 0, offset: 0 };

/** Whether a name is that of a part of a time, such as `hour`. `mm` may be a month or a minute. */
export const isTimePartName = (name: string): boolean =>
  /^mm?$/i.test(name) || ROLE_NAMES.some(([pattern]) => pattern.test(name.trim().toLowerCase()));

/** Whether a column in the month's place is named as a quarter of the year. */
export const isQuarter = (name: string, role: TimeRole): boolean =>
  role === 'month' && /quart|qtr|trimest|^f?q$/i.test(name.trim());

/** Returns the profile of no values, from which merging starts. */
export const emptyValueProfile = (): ValueProfile => ({ min: Infinity, max: -Infinity, stats: {} });

/** Combines the profiles of two parts of one column. */
export function mergeValueProfiles(a: ValueProfile, b: ValueProfile): ValueProfile {
  return {
    min: Math.min(a.min, b.min),
    max: Math.max(a.max, b.max),
    stats: mergeCellStats(a.stats, b.stats),
  };
}

/** Profiles the columns of a block at these positions. */
export function profileValues(block: Block, indices: number[]): ValueProfile[] {
  return indices.map((index) => {
    const profile = emptyValueProfile();
    const column = block.columns[index];
    if (column.type === 'time') return profile;
    for (const value of new Set<number | string | null>(column.values)) {
      if (value === null || Number.isNaN(value)) continue;
      const text = String(value).trim();
      if (/^-?\d+(\.\d+)?$/.test(text)) {
        profile.min = Math.min(profile.min, Number(text));
        profile.max = Math.max(profile.max, Number(text));
      }
      if (!countTime(profile.stats, expandCompactDate(text), NO_POSITION))
        countKind(
          profile.stats,
          parseClock(splitClockRange(text)?.start ?? text) ? 'number' : 'text',
          text,
          NO_POSITION,
        );
    }
    return profile;
  });
}

/**
 * Returns 2 if a column numbers a day's half hours, 4 if its quarter hours, and otherwise 1. The
 * highest number may be that of a 25-hour day, when the clocks go back.
 */
export function periodsPerHour({ min, max }: ValueProfile): number {
  return [2, 4].find((count) => min <= 1 && max >= 24 * count - 1 && max <= 25 * count) ?? 1;
}

function dateRole({ type }: Field, { min, max, stats }: ValueProfile): DateRole | undefined {
  if (type === 'time') return 'date';
  const others = (stats.text?.count ?? 0) + (stats.number?.count ?? 0);
  if ((stats.time?.count ?? 0) > (type === 'string' ? others : others * 10)) return 'date';
  if (type !== 'number' || min > max) return undefined;
  if (min >= 10_000 && max < 80_000) return 'serial';
  if (min >= 1e8 && max < 5e9) return 'epoch-seconds';
  return min >= 1e11 && max < 5e12 ? 'epoch-millis' : undefined;
}

function refuse(fields: Field[], profiles: ValueProfile[]): never {
  const odd = profiles.find(({ stats }) => stats.text)?.stats.text;
  throw new UsageError(
    `No date can be made of ${fields.map(({ name }) => quoted(name)).join(', ')}` +
      `${odd ? ` (with values such as ${quoted(odd.text)})` : ''}. Give --time one timestamp, a ` +
      'date and an hour, or year,month,day,hour with a year of four digits.',
  );
}

/** Returns the role that a column's name gives it, if any. */
export const roleNamed = (name: string): TimeRole | undefined =>
  ROLE_NAMES.find(([pattern]) => pattern.test(name.trim().toLowerCase()))?.[1];

/**
 * Infers each column's role. A column whose name gives no hint takes the role after that of the
 * previous column. Columns that do not make up a date are a UsageError.
 */
export function inferTimeRoles(fields: Field[], profiles: ValueProfile[]): TimeRole[] {
  if (fields.some(({ type }) => type === 'vector' || type === 'boolean')) refuse(fields, profiles);
  const dates = fields.map((field, i) => dateRole(field, profiles[i]));
  const dateIndex = dates.includes('date') ? dates.indexOf('date') : dates.findIndex(Boolean);
  let next = dateIndex >= 0 ? 3 : profiles[0].min >= 1000 ? 0 : 1;
  const roles = fields.map(({ name, type }, i): TimeRole => {
    if (i === dateIndex) return dates[i] ?? 'date';
    const role = roleNamed(name) ?? ROLE_ORDER[next] ?? refuse(fields, profiles);
    next = role === 'day-of-year' ? 3 : ROLE_ORDER.indexOf(role) + 1;
    if (role === 'hour' && periodsPerHour(profiles[i]) > 1) return role;
    // Values from 100 up are clocks (930 is 9:30).
    return role === 'hour' && (type === 'string' || profiles[i].max >= 100) ? 'clock' : role;
  });
  const has = (role: TimeRole): boolean => roles.includes(role);
  const calendar = roles.filter((role) => /year|month|^day/.test(role)).length;
  const whole =
    dateIndex >= 0
      ? calendar === 0
      : has('day-of-year')
        ? !has('month') && !has('day')
        : has('month')
          ? has('day') || has('year')
          : has('year') && roles.length === 1 && Math.abs(profiles[0].max) <= 9999;
  const year = profiles[roles.indexOf('year')];
  if (
    !whole ||
    new Set(roles).size < roles.length ||
    (has('hour') && has('clock')) ||
    year?.min < 1000
  )
    refuse(fields, profiles);
  const quarter = roles.findIndex((role, i) => isQuarter(fields[i].name, role));
  if (quarter >= 0 && (roles.length > 2 || !has('year') || profiles[quarter].max > 4)) {
    throw new UsageError(
      `${quoted(fields[quarter].name)} is named as a quarter, so it must hold 1 to 4, beside a year ` +
        'alone. Give --time year,quarter, or rename the column if it holds months.',
    );
  }
  return roles;
}
