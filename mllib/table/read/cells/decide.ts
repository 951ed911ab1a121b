// From the tallies to each column's type, decimal mark and date order.
import { quoted } from '../../display.js';
import { DataError } from '../../errors.js';
import { columnIndex, type Field, type ScalarType } from '../../schema.js';
import { DATE_ORDERS, type DateOrder, type Settings } from '../options.js';
import type { Kind, Place, Seen, Tally } from './tally.js';
import type { DecimalMark } from './values.js';

/** How the cells of a column are read. */
export interface Plan {
  field: Field;
  /** Absent where nothing says which it is. Then it is the point, and 1,234 is refused. */
  decimal?: DecimalMark;
  order?: DateOrder;
  /** Text is kept as written: not trimmed, and NA is not missing. */
  verbatim?: boolean;
  /** Whole numbers past 2^53 are rounded, because the user asked for numbers. */
  rounds?: boolean;
}

/** What the decisions need besides the tallies. */
export interface Circumstances {
  settings: Settings;
  /** The decimal mark that is usual in this kind of file, if one is. */
  usualMark?: DecimalMark;
  placeOf(place: Place): string;
  note(text: string): void;
}

const VALUES = ['number', 'time', 'boolean', 'vector'] as const;
const count = (tally: Tally, kind: Kind): number => tally[kind]?.count ?? 0;
const filled = (tally: Tally): number =>
  VALUES.reduce((sum, kind) => sum + count(tally, kind), count(tally, 'text'));
const commonest = (tally: Tally): (typeof VALUES)[number] =>
  VALUES.reduce((a, b) => (count(tally, b) > count(tally, a) ? b : a));

/** The type that the user gave each column, if any. */
export function statedTypes(
  names: readonly string[],
  { types }: Settings,
): (ScalarType | undefined)[] {
  const stated = names.map((): ScalarType | undefined => (types === 'string' ? types : undefined));
  const columns = names.map((name) => ({ name }));
  if (typeof types === 'object') {
    for (const [name, type] of Object.entries(types)) stated[columnIndex(columns, name)] = type;
  }
  return stated;
}

/** A few odd cells among values are mistakes, to be reported. Many make the column text. */
function typeOf(tally: Tally): Field['type'] {
  const kind = commonest(tally);
  const odd = filled(tally) - count(tally, kind);
  if ((kind === 'number' && tally.code) || (kind === 'vector' && tally.ragged)) return 'string';
  const few = odd * 3 < filled(tally) && (odd <= 2 || odd * 100 < filled(tally));
  return odd === 0 || few ? kind : 'string';
}

function ownMark(tally: Tally): DecimalMark | undefined {
  if (!tally.point && !tally.comma) return undefined;
  return count(tally, 'comma') > count(tally, 'point') ? ',' : '.';
}

/** The mark on which all the columns of numbers that show one agree. */
function sharedMark(tallies: Tally[], types: Field['type'][]): DecimalMark | undefined {
  const marks = new Set(
    tallies.flatMap((tally, c) => (types[c] === 'number' && ownMark(tally)) || []),
  );
  return marks.size === 1 ? [...marks][0] : undefined;
}

/** The orders that fit the most dates. 31/01/24 has its year last; 31-01-24 may have it first. */
function fittingOrders(tally: Tally): DateOrder[] {
  const most = Math.max(...DATE_ORDERS.map((order) => count(tally, order)));
  const fitting = DATE_ORDERS.filter((order) => most > 0 && count(tally, order) === most);
  const yearLast = fitting.length > 1 && !/^\d+-/.test(tally.ymd?.text ?? '');
  return yearLast ? fitting.filter((order) => order !== 'ymd') : fitting;
}

/** The columns that a sample leaves open, and that the rest of the file may settle. */
export function openColumns(names: string[], tallies: Tally[], around: Circumstances): number[] {
  const { settings, usualMark } = around;
  const stated = statedTypes(names, settings);
  const types = tallies.map((tally, c) => stated[c] ?? typeOf(tally));
  const shared = settings.decimal ?? sharedMark(tallies, types);
  return [...tallies.keys()].filter((c) => {
    const tally = tallies[c];
    if (filled(tally) === 0) return stated[c] !== 'string';
    if (types[c] === 'time') return !settings.dateOrder && fittingOrders(tally).length > 1;
    if (types[c] !== 'number' || !tally.either || shared || ownMark(tally)) return false;
    return !usualMark || !tally.either.text.includes(usualMark);
  });
}

const cellAt = (seen: Seen, name: string, around: Circumstances): string =>
  `${around.placeOf(seen)}, column ${quoted(name)}: ${quoted(seen.text)}`;

/** The order of a column's dates. It refuses to choose between two that fit. */
export function orderOf(name: string, tally: Tally, around: Circumstances): DateOrder | undefined {
  if (around.settings.dateOrder) return around.settings.dateOrder;
  const orders = fittingOrders(tally);
  if (orders.length > 1 && tally.unordered) {
    throw new DataError(
      `${cellAt(tally.unordered, name, around)} is ambiguous, and no other date settles the ` +
        `order of day and month. Give ${orders.map((o) => `--date-order ${o}`).join(' or ')}.`,
    );
  }
  if (tally.ymd && orders[0] !== 'ymd' && tally.ymd.count === count(tally, orders[0])) {
    around.note(
      `${cellAt(tally.ymd, name, around)} was read with the year last. If it comes first, give --date-order ymd.`,
    );
  }
  return orders[0];
}

function checkMark(name: string, { either }: Tally, around: Circumstances): void {
  if (!either || (around.usualMark && either.text.includes(around.usualMark))) return;
  throw new DataError(
    `${cellAt(either, name, around)} has either a decimal mark or a thousands mark, and no other ` +
      "number settles which. Give --decimal '.' or --decimal ','.",
  );
}

function noteDayNumbers(name: string, { number }: Tally, around: Circumstances): void {
  if (
    !number ||
    !/^(date|day|time)[_ ]?(time|stamp)?$/i.test(name) ||
    !/^[34]\d{4}\b/.test(number.text)
  )
    return;
  around.note(
    `${cellAt(number, name, around)} was read as a number. If it is a spreadsheet's date, ` +
      '--time turns it into one.',
  );
}

function noteText(name: string, tally: Tally, around: Circumstances): void {
  if (tally.spelled && tally.spelled.count === count(tally, 'text')) {
    const remedy = `--types ${quoted(`${name}=number`)}`;
    around.note(
      `${cellAt(tally.spelled, name, around)} is in quotes, so it is text. See ${remedy}.`,
    );
    return;
  }
  const kind = commonest(tally);
  const [odd] = [...VALUES, 'text' as const].flatMap(
    (other) => (other !== kind && tally[other]) || [],
  );
  if (!odd || tally.code || count(tally, kind) * 2 < filled(tally)) return;
  around.note(
    `${cellAt(odd, name, around)} is not a ${kind}, so the whole column was read as text. ` +
      'If it stands for a missing value, name it with --missing.',
  );
}

/** How to read each column. What is truly ambiguous is refused. */
export function decide(names: string[], tallies: Tally[], around: Circumstances): Plan[] {
  const stated = statedTypes(names, around.settings);
  const types = tallies.map((tally, c) => stated[c] ?? typeOf(tally));
  const shared = sharedMark(tallies, types);
  return names.map((name, c): Plan => {
    const type = types[c];
    const tally = tallies[c];
    if (type === 'vector') return { field: { name, type, size: tally.size ?? 0 } };
    const field = { name, type };
    if (type === 'time') return { field, order: orderOf(name, tally, around) };
    if (type === 'string' && !stated[c]) noteText(name, tally, around);
    if (type !== 'number') return { field, verbatim: stated[c] === 'string' };
    if (!stated[c]) noteDayNumbers(name, tally, around);
    const decimal = around.settings.decimal ?? ownMark(tally) ?? shared;
    if (!decimal) checkMark(name, tally, around);
    return { field, decimal, rounds: stated[c] === 'number' };
  });
}
