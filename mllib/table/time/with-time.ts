import { quoted } from '../display.js';
import { UsageError } from '../errors.js';
import { orderOf } from '../read/cells/decide.js';
import { printNote, type ReadOptions } from '../read/options.js';
import type { Table } from '../table.js';
import { type Part, timesOf } from './parts.js';
import { addLooks, emptyLook, type Look, looksOf, rolesOf } from './roles.js';

const NOTES: Record<string, string> = {
  serial: "a spreadsheet's day numbers, counted from 1899-12-30",
  'epoch-seconds': 'seconds since 1970 in UTC',
  'epoch-millis': 'milliseconds since 1970 in UTC',
};

/** Typical-year files have no year, and mostly no 29 February. */
async function yearFor(table: Table, parts: Part[], signal?: AbortSignal): Promise<number> {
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

/**
 * Adds the time column `name`, made of one timestamp or of parts such as a date and an hour.
 * Hour 24 is the next midnight. It costs one pass, unless `columns` is one time column.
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
  const add = (a: Look[], b: Look[]): Look[] => a.map((look, i) => addLooks(look, b[i]));
  const looks = await table.blocks
    .map((block) => looksOf(block, indices))
    .fold(indices.map(emptyLook), add, { signal });
  const around = { settings: { dateOrder }, placeOf: () => 'The table', note };
  const parts = rolesOf(fields, looks).map((role, i): Part => {
    const { name } = fields[i];
    if (NOTES[role]) note(`The column ${quoted(name)} was read as ${NOTES[role]}.`);
    return {
      name,
      index: indices[i],
      role,
      order: role === 'date' ? orderOf(name, looks[i].tally, around) : undefined,
    };
  });
  const yearless =
    parts.some(({ role }) => /^(month|day)/.test(role)) &&
    !parts.some(({ role }) => role === 'year');
  const year = yearless ? await yearFor(table, parts, signal) : 0;
  if (yearless) note(`The time has no year, so ${year} stands in for it; weekdays may be off.`);
  return table.withBlockColumns([field], (block) => [timesOf(block, parts, year)]);
}
