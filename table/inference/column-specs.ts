// Infers each column's type, decimal mark and date order from its cell statistics.

import { DataError, quoted } from '../../rdd/internal/common.js';
import type { ColumnSpec } from '../column/block-builder.js';
import type { DecimalMark } from '../column/cell-text.js';
import { columnIndex, type Field, type ScalarType } from '../column/schema.js';
import { DATE_ORDERS, type DateOrder, spelledDateOrder } from '../time/parse.js';
import type { CellKind, CellPosition, CellStats, KindCount } from './cell-stats.js';

/** The options of `readTable` that override inference. */
interface TypeHints {
  types?: Readonly<Record<string, ScalarType>> | 'string';
  decimal?: DecimalMark;
  dateOrder?: DateOrder;
}

/** The user's options, and the means to word and deliver inference's messages. */
export interface InferenceContext {
  settings: TypeHints;
  /** The decimal mark to assume in this kind of file, if there is one. */
  defaultMark?: DecimalMark;
  /** Whether numbers could have decimal commas without quotes, so that `defaultMark` is a guess. */
  allowsDecimalComma?: boolean;
  /** The order of dates that a title or a row of units spells out. */
  spelledOrder?: DateOrder;
  locationOf(position: CellPosition): string;
  note(text: string): void;
}

const TYPED_KINDS = ['number', 'time', 'boolean', 'vector'] as const;
const count = (stats: CellStats, kind: CellKind): number => stats[kind]?.count ?? 0;
const cellCount = (stats: CellStats): number =>
  TYPED_KINDS.reduce((sum, kind) => sum + count(stats, kind), count(stats, 'text'));
const commonestKind = (stats: CellStats): (typeof TYPED_KINDS)[number] =>
  TYPED_KINDS.reduce((a, b) => (count(stats, b) > count(stats, a) ? b : a));

/** Returns the type that the user declared for each column, or undefined where there is none. */
export function declaredTypes(
  names: readonly string[],
  { types }: TypeHints,
): (ScalarType | undefined)[] {
  const declared = names.map((): ScalarType | undefined =>
    types === 'string' ? types : undefined,
  );
  const columns = names.map((name) => ({ name }));
  if (typeof types === 'object') {
    for (const [name, type] of Object.entries(types)) declared[columnIndex(columns, name)] = type;
  }
  return declared;
}

/** Picks the commonest type if few cells disagree (they fail later), and otherwise text. */
function inferType(stats: CellStats): Field['type'] {
  const kind = commonestKind(stats);
  const mismatched = cellCount(stats) - count(stats, kind);
  if ((kind === 'number' && stats.identifier) || (kind === 'vector' && stats.ragged))
    return 'string';
  const few =
    mismatched * 3 < cellCount(stats) && (mismatched <= 2 || mismatched * 100 < cellCount(stats));
  return mismatched === 0 || few ? kind : 'string';
}

function columnMark(stats: CellStats): DecimalMark | undefined {
  if (!stats.point && !stats.comma) return undefined;
  return count(stats, 'comma') > count(stats, 'point') ? ',' : '.';
}

/** Returns the decimal mark of the numeric columns, if all those that show one agree. */
function sharedMark(columnStats: CellStats[], types: Field['type'][]): DecimalMark | undefined {
  const marks = new Set(
    columnStats.flatMap((stats, c) => (types[c] === 'number' && columnMark(stats)) || []),
  );
  return marks.size === 1 ? [...marks][0] : undefined;
}

/**
 * Returns the decimal mark to assume where no number shows it. There is none beside dates such as
 * 31.01.2024, whose countries group thousands with points, or where 980 stands beside 1.020.
 */
function assumedMark(
  columnStats: CellStats[],
  inference: InferenceContext,
): DecimalMark | undefined {
  const suggestsGrouping = ({ time, hundreds, paddedMark }: CellStats): boolean =>
    /^\d\d?\. ?\d\d?\./.test(time?.text ?? '') || Boolean(hundreds && paddedMark);
  const isInDoubt = inference.allowsDecimalComma && columnStats.some(suggestsGrouping);
  return isInDoubt ? undefined : inference.defaultMark;
}

/** Returns the order that a column's name, or else its file's header, spells out. */
const spelledOrderOf = (name: string, inference: InferenceContext): DateOrder | undefined =>
  spelledDateOrder(name) ?? inference.spelledOrder;

/** The orders that fit the most dates. 31/01/24 has its year last; 31-01-24 may have it first. */
function fittingOrders(stats: CellStats, spelled: DateOrder | undefined): DateOrder[] {
  const most = Math.max(...DATE_ORDERS.map((order) => count(stats, order)));
  const fitting = DATE_ORDERS.filter((order) => most > 0 && count(stats, order) === most);
  if (spelled && fitting.includes(spelled)) return [spelled];
  const yearLast = fitting.length > 1 && !/^\d+-/.test(stats.ymd?.text ?? '');
  return yearLast ? fitting.filter((order) => order !== 'ymd') : fitting;
}

/** Returns the columns whose type, date order or decimal mark needs more than the sample. */
export function undecidedColumns(
  names: string[],
  columnStats: CellStats[],
  inference: InferenceContext,
): number[] {
  const { settings } = inference;
  const defaultMark = assumedMark(columnStats, inference);
  const declared = declaredTypes(names, settings);
  const types = columnStats.map((stats, c) => declared[c] ?? inferType(stats));
  const shared = settings.decimal ?? sharedMark(columnStats, types);
  return [...columnStats.keys()].filter((c) => {
    const stats = columnStats[c];
    if (cellCount(stats) === 0) return declared[c] !== 'string';
    if (types[c] === 'time')
      return (
        !settings.dateOrder && fittingOrders(stats, spelledOrderOf(names[c], inference)).length > 1
      );
    if (types[c] !== 'number' || shared || columnMark(stats)) return false;
    // With no mark to assume, a column that begins below 1000 may go on with 1.020.
    return !defaultMark || stats.ambiguousMark?.text.includes(defaultMark) === false;
  });
}

const describeCell = (counted: KindCount, name: string, inference: InferenceContext): string =>
  `${inference.locationOf(counted)}, column ${quoted(name)}: ${quoted(counted.text)}`;

/** Infers the order of a column's dates. It throws a DataError if two orders fit equally. */
export function inferDateOrder(
  name: string,
  stats: CellStats,
  inference: InferenceContext,
): DateOrder | undefined {
  if (inference.settings.dateOrder) return inference.settings.dateOrder;
  const spelled = spelledOrderOf(name, inference);
  const orders = fittingOrders(stats, spelled);
  if (orders.length > 1 && stats.ambiguousOrder) {
    throw new DataError(
      `${describeCell(stats.ambiguousOrder, name, inference)} is ambiguous, and no other date settles the ` +
        `order of day and month. Give ${orders.map((o) => `--date-order ${o}`).join(' or ')}.`,
    );
  }
  if (
    stats.ymd &&
    orders[0] !== spelled &&
    orders[0] !== 'ymd' &&
    stats.ymd.count === count(stats, orders[0])
  ) {
    inference.note(
      `${describeCell(stats.ymd, name, inference)} was read with the year last. If it comes first, give --date-order ymd.`,
    );
  }
  return orders[0];
}

function checkDecimalMark(
  name: string,
  { ambiguousMark }: CellStats,
  assumed: DecimalMark | undefined,
  inference: InferenceContext,
): void {
  if (!ambiguousMark || (assumed && ambiguousMark.text.includes(assumed))) return;
  throw new DataError(
    `${describeCell(ambiguousMark, name, inference)} has either a decimal mark or a thousands mark, and no other ` +
      "number settles which. Give --decimal '.' or --decimal ','.",
  );
}

function noteDayNumbers(name: string, { number }: CellStats, inference: InferenceContext): void {
  if (
    !number ||
    !/^(date|day|time)[_ ]?(time|stamp)?$/i.test(name) ||
    !/^[34]\d{4}\b/.test(number.text)
  )
    return;
  inference.note(
    `${describeCell(number, name, inference)} was read as a number. If it is a spreadsheet's date, ` +
      '--time turns it into one.',
  );
}

/** A spreadsheet may show zero as a dash, so the first dash that is taken for missing is reported. */
function notePlaceholders(
  names: string[],
  columnStats: CellStats[],
  types: Field['type'][],
  inference: InferenceContext,
): void {
  const c = columnStats.findIndex(({ placeholder }, c) => placeholder && types[c] !== 'string');
  const placeholder = columnStats[c]?.placeholder;
  if (placeholder)
    inference.note(
      `${describeCell(placeholder, names[c], inference)} was read as a missing value.`,
    );
}

function noteTextColumn(name: string, stats: CellStats, inference: InferenceContext): void {
  if (stats.quotedNumber && stats.quotedNumber.count === count(stats, 'text')) {
    const remedy = `--types ${quoted(`${name}=number`)}`;
    inference.note(
      `${describeCell(stats.quotedNumber, name, inference)} is in quotes, so it is text. See ${remedy}.`,
    );
    return;
  }
  const kind = commonestKind(stats);
  const [mismatched] = [...TYPED_KINDS, 'text' as const].flatMap(
    (other) => (other !== kind && stats[other]) || [],
  );
  if (!mismatched || stats.identifier || count(stats, kind) * 2 < cellCount(stats)) return;
  inference.note(
    `${describeCell(mismatched, name, inference)} is not a ${kind}, so the whole column was read as text. ` +
      'If it stands for a missing value, name it with --missing.',
  );
}

/** Infers how to parse each column. An ambiguous date order or decimal mark is a DataError. */
export function inferColumnSpecs(
  names: string[],
  columnStats: CellStats[],
  inference: InferenceContext,
): ColumnSpec[] {
  const declared = declaredTypes(names, inference.settings);
  const types = columnStats.map((stats, c) => declared[c] ?? inferType(stats));
  const shared = sharedMark(columnStats, types);
  const assumed = assumedMark(columnStats, inference);
  notePlaceholders(names, columnStats, types, inference);
  return names.map((name, c): ColumnSpec => {
    const type = types[c];
    const stats = columnStats[c];
    if (type === 'vector') return { field: { name, type, size: stats.size ?? 0 } };
    const field = { name, type };
    if (type === 'time') {
      const hasClockRanges = stats.oddOffset && count(stats, 'clockRange') === count(stats, 'time');
      const order = inferDateOrder(name, stats, inference);
      return { field, order, hasClockRanges };
    }
    if (type === 'string' && !declared[c]) noteTextColumn(name, stats, inference);
    if (type !== 'number') return { field, verbatim: declared[c] === 'string' };
    if (!declared[c]) noteDayNumbers(name, stats, inference);
    const decimal = inference.settings.decimal ?? columnMark(stats) ?? shared;
    if (!decimal) checkDecimalMark(name, stats, assumed, inference);
    return { field, decimal, allowsRounding: declared[c] === 'number' };
  });
}
