// Works out from names and values which part of a time each column holds.
import type { Block } from '../block.js';
import { quoted } from '../display.js';
import { UsageError } from '../errors.js';
import { addTallies, see, seeTime, type Tally } from '../read/cells/tally.js';
import type { Field } from '../schema.js';
import { compactDate, parseClock } from './parse.js';
import type { DateRole, Role } from './parts.js';

/** What a column's values look like. */
export interface Look {
  min: number;
  max: number;
  /** Dates count as time, times of day as number, and the rest as text. */
  tally: Tally;
}

const NAMES: [RegExp, Role][] = [
  [/^(y|yr|yy|yyyy|year|jahr|anno|année|año)$/, 'year'],
  [/^(mo|mon|mnth|month|monat|mese|mois|mes)$/, 'month'],
  [/^(doy|yday|day.?of.?(the.?)?year)$/, 'day-of-year'],
  [/^(d|dd|dy|day|tag|giorno|jour|día)$/, 'day'],
  [/^(h|hh|hr|he|hour.*|stunde|ora|heure|hora)$/, 'hour'],
  [/^(mi|min|minutes?)$/, 'minute'],
  [/^(s|ss|sec|seconds?)$/, 'second'],
];
const SEQUENCE: Role[] = ['year', 'month', 'day', 'hour', 'minute', 'second'];
const NOWHERE = { file: 0, offset: 0 };

export const emptyLook = (): Look => ({ min: Infinity, max: -Infinity, tally: {} });

/** The look of both sets of values. */
export function addLooks(a: Look, b: Look): Look {
  return {
    min: Math.min(a.min, b.min),
    max: Math.max(a.max, b.max),
    tally: addTallies(a.tally, b.tally),
  };
}

/** The look of some columns of a block. */
export function looksOf(block: Block, indices: number[]): Look[] {
  return indices.map((index) => {
    const look = emptyLook();
    const column = block.columns[index];
    if (column.type === 'time') return look;
    for (const value of new Set<number | string | null>(column.values)) {
      if (value === null || Number.isNaN(value)) continue;
      const text = String(value).trim();
      if (/^-?\d+(\.\d+)?$/.test(text)) {
        look.min = Math.min(look.min, Number(text));
        look.max = Math.max(look.max, Number(text));
      }
      if (!seeTime(look.tally, compactDate(text), NOWHERE))
        see(look.tally, parseClock(text) ? 'number' : 'text', text, NOWHERE);
    }
    return look;
  });
}

function dateRole({ type }: Field, { min, max, tally }: Look): DateRole | undefined {
  if (type === 'time') return 'date';
  const others = (tally.text?.count ?? 0) + (tally.number?.count ?? 0);
  if ((tally.time?.count ?? 0) > (type === 'string' ? others : others * 10)) return 'date';
  if (type !== 'number' || min > max) return undefined;
  if (min >= 10_000 && max < 80_000) return 'serial';
  if (min >= 1e8 && max < 5e9) return 'epoch-seconds';
  return min >= 1e11 && max < 5e12 ? 'epoch-millis' : undefined;
}

function refuse(fields: Field[], looks: Look[]): never {
  const odd = looks.find(({ tally }) => tally.text)?.tally.text;
  throw new UsageError(
    `No date can be made of ${fields.map(({ name }) => quoted(name)).join(', ')}` +
      `${odd ? ` (with values such as ${quoted(odd.text)})` : ''}. Give --time one timestamp, a ` +
      'date and an hour, or year,month,day,hour with a year of four digits.',
  );
}

/** The role of each column. Those whose name says nothing follow on from the one before. */
export function rolesOf(fields: Field[], looks: Look[]): Role[] {
  if (fields.some(({ type }) => type === 'vector' || type === 'boolean')) refuse(fields, looks);
  const dates = fields.map((field, i) => dateRole(field, looks[i]));
  const dated = dates.includes('date') ? dates.indexOf('date') : dates.findIndex(Boolean);
  let next = dated >= 0 ? 3 : looks[0].min >= 1000 ? 0 : 1;
  const roles = fields.map(({ name, type }, i): Role => {
    if (i === dated) return dates[i] ?? 'date';
    const named = NAMES.find(([pattern]) => pattern.test(name.trim().toLowerCase()))?.[1];
    const role = named ?? SEQUENCE[next] ?? refuse(fields, looks);
    next = role === 'day-of-year' ? 3 : SEQUENCE.indexOf(role) + 1;
    // 930 is half past nine, but 48 counts half-hours, and 96 quarters.
    return role === 'hour' && (type === 'string' || looks[i].max >= 100) ? 'clock' : role;
  });
  const has = (role: Role): boolean => roles.includes(role);
  const calendar = roles.filter((role) => /year|month|^day/.test(role)).length;
  const whole =
    dated >= 0
      ? calendar === 0
      : has('day-of-year')
        ? !has('month') && !has('day')
        : has('month') && (has('day') || has('year'));
  const year = looks[roles.indexOf('year')];
  if (
    !whole ||
    new Set(roles).size < roles.length ||
    (has('hour') && has('clock')) ||
    year?.min < 1000
  )
    refuse(fields, looks);
  return roles;
}
