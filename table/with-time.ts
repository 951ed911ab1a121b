import { quoted, UsageError } from '../rdd/internal/common.js';
import { type Block, setColumns } from './column/block.js';
import {
  findHourShifts,
  type HourShifts,
  hoursByDay,
  mergeHoursByDay,
  periodsByDay,
  withClockHours,
  withPeriodStarts,
} from './column/clock-changes.js';
import { assembleTimes, type TimePart } from './column/time-parts.js';
import { printNote, type ReadOptions } from './formats/scan/options.js';
import { inferDateOrder } from './inference/column-specs.js';
import {
  emptyValueProfile,
  inferTimeRoles,
  isQuarter,
  mergeValueProfiles,
  periodsPerHour,
  profileValues,
  roleNamed,
  type ValueProfile,
} from './inference/time-roles.js';
import type { Table } from './table.js';
import { isoTime } from './time/format.js';

const NOTES: Record<string, string> = {
  serial: "a spreadsheet's day numbers, counted from 1899-12-30 and rounded to the second",
  'epoch-seconds': 'seconds since 1970 in UTC',
  'epoch-millis': 'milliseconds since 1970 in UTC',
};

/** Chooses the year for times that have none: a leap year only if the data has a leap day. */
async function defaultYearOf(
  table: Table,
  parts: TimePart[],
  signal?: AbortSignal,
): Promise<number> {
  const at = (role: string): number | undefined => parts.find((part) => part.role === role)?.index;
  const [month, day, ordinal] = [at('month'), at('day'), at('day-of-year')];
  const leap = await table.blocks
    .map(({ columns }) =>
      ordinal !== undefined
        ? columns[ordinal].values.some((value) => Number(value) === 366)
        : month !== undefined &&
          day !== undefined &&
          columns[day].values.some(
            (value, row) => Number(value) === 29 && Number(columns[month].values[row]) === 2,
          ),
    )
    .fold(false, (a, b) => a || b, { signal });
  return leap ? 2000 : 2001;
}

/** Replaces each quarter, such as 2 or Q2, by its first month. Any other text stays, to be refused. */
function withFirstMonths(block: Block, index: number): Block {
  const values = Array.from<number | string | null, string | null>(
    block.columns[index].values,
    (value) => {
      if (value === null || Number.isNaN(value)) return null;
      return String(value).replace(/^\s*q?0?([1-4])\s*$/i, (_, quarter) => `${3 * quarter - 2}`);
    },
  );
  return setColumns(block, [index], [{ type: 'string', values }]);
}

/**
 * Adds the time column `name`, made of one timestamp or of parts such as a date and an hour.
 * Hour 24 is the next midnight. It costs up to three passes, unless `columns` is one time column.
 */
export async function withTime(
  table: Table,
  columns: readonly string[],
  name: string,
  {
    dateOrder,
    onNote: note = printNote,
    signal,
  }: Pick<ReadOptions, 'dateOrder' | 'onNote' | 'signal'> = {},
): Promise<Table> {
  if (columns.length === 0) throw new UsageError('Name the column of times with --time.');
  const indices = columns.map((column) => table.indexOf(column));
  const fields = indices.map((index) => table.schema[index]);
  const field = { name, type: 'time' } as const;
  if (fields.length === 1 && fields[0].type === 'time') {
    return table.withBlockColumns([field], (block) => [block.columns[indices[0]]]);
  }
  const add = (a: ValueProfile[], b: ValueProfile[]): ValueProfile[] =>
    a.map((profile, i) => mergeValueProfiles(profile, b[i]));
  const profiles = await table.blocks
    .map((block) => profileValues(block, indices))
    .fold(indices.map(emptyValueProfile), add, { signal });
  const inference = { settings: { dateOrder }, locationOf: () => 'The table', note };
  const parts = inferTimeRoles(fields, profiles).map((role, i): TimePart => {
    const { name } = fields[i];
    if (NOTES[role]) note(`The column ${quoted(name)} was read as ${NOTES[role]}.`);
    if (role === 'hour' && !Number.isInteger(profiles[i].max) && Number.isFinite(profiles[i].max))
      note(`The column ${quoted(name)} was read as hours, in which 0.5 is 0:30.`);
    else if (/^(hour|minute|second)$/.test(role) && !roleNamed(name))
      note(`The column ${quoted(name)} was read as the ${role}, going by its place in --time.`);
    return {
      name,
      index: indices[i],
      role,
      order: role === 'date' ? inferDateOrder(name, profiles[i].stats, inference) : undefined,
    };
  });
  const quarter = parts.find(({ name, role }) => isQuarter(name, role));
  if (quarter) {
    return table.withBlockColumns([field], (block) => [
      assembleTimes(withFirstMonths(block, quarter.index), parts, 0),
    ]);
  }
  const yearless =
    parts.some(({ role }) => /^(month|day)/.test(role)) &&
    !parts.some(({ role }) => role === 'year');
  const year = yearless ? await defaultYearOf(table, parts, signal) : 0;
  if (yearless) note(`The time has no year, so ${year} stands in for it; weekdays may be off.`);
  const hours = profiles[parts.findIndex(({ role }) => role === 'hour')];
  const perHour = hours ? periodsPerHour(hours) : 1;
  if (perHour > 1) {
    note(
      `The periods of a day were read as steps of ${60 / perHour} minutes, the first from midnight.`,
    );
    const highest = table.blocks
      .flatMap((block) => periodsByDay(block, parts, year))
      .reduceByKey((a, b) => Math.max(a, b));
    const periods = { perHour, first: hours.min, last: new Map(await highest.collect({ signal })) };
    return table.withBlockColumns([field], (block) => [
      assembleTimes(withPeriodStarts(block, parts, year, periods), parts, year),
    ]);
  }
  const numbersHours = hours?.min >= 1 && (hours.max === 24 || hours.max === 25);
  const shifts: HourShifts = numbersHours
    ? findHourShifts(
        await table.blocks
          .map((block) => hoursByDay(block, parts, year))
          .fold(new Map(), mergeHoursByDay, { signal }),
      )
    : new Map();
  for (const [day, shift] of [...shifts].sort(([a], [b]) => a - b).slice(0, 2)) {
    note(
      `${isoTime(day).slice(0, 10)} has ${24 - shift} hours, as on a clock change. On such days, ` +
        `hours 3 to ${24 - shift} were read as ${3 + shift}:00 to 24:00.`,
    );
  }
  return table.withBlockColumns([field], (block) => [
    assembleTimes(withClockHours(block, parts, year, shifts), parts, year),
  ]);
}
