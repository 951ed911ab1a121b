// Infers each column's type, decimal mark and date order from its cell statistics.

import { DataError, quoted } from '../../rdd/internal/common.js';
import type { ColumnSpec } from '../column/block-builder.js';
import { CHANGES, type Change } from '../column/cell-changes.js';
import { type DecimalMark, losesDigits, parseBoolean } from '../column/cell-text.js';
import {
  type DeclaredType,
  declaredField,
  type Field,
  findColumn,
  holdsText,
  type ScalarType,
} from '../column/schema.js';
import type { StoredType } from '../column/stored-type.js';
import { nanosIn } from '../time/format.js';
import { DATE_ORDERS, type DateOrder, spelledDateOrder } from '../time/parse.js';
import type { CellKind, CellPosition, CellStats, KindCount } from './cell-stats.js';
import { isTimePartName } from './time-roles.js';

/** The options of `readTable` that override inference. */
interface TypeHints {
  types?: Readonly<Record<string, ScalarType>> | 'string';
  schema?: Readonly<Record<string, DeclaredType>>;
  strict?: boolean;
  nested?: boolean;
  badRows?: string;
  decimal?: DecimalMark;
  dateOrder?: DateOrder;
}

/** The user's options, what is known of the files, and the callbacks for inference's messages. */
export interface InferenceContext {
  settings: TypeHints;
  /** The decimal mark to assume in this kind of file, if there is one. */
  defaultMark?: DecimalMark;
  /** Whether numbers could have decimal commas without quotes, so that `defaultMark` is a guess. */
  allowsDecimalComma?: boolean;
  /** Whether some file may have decimal points, even if cells in it or in others have commas. */
  mayHavePoints?: boolean;
  /** The order of dates that a title or a row of units spells out. */
  spelledOrder?: DateOrder;
  /** Whether the files are JSON, whose strings are never taken for missing values or for codes. */
  isJson?: boolean;
  /** Whether the columns have no names, so that none can be known as a month or an hour. */
  isUnnamed?: boolean;
  /** Whether the files put all text in quotes, as R does, so that a bare NA is no text. */
  quotesText?: boolean;
  locationOf(position: CellPosition): string;
  note(text: string, change?: Change): void;
}

const TYPED_KINDS = ['number', 'time', 'boolean', 'vector'] as const;
const count = (stats: CellStats, kind: CellKind): number => stats[kind]?.count ?? 0;
const cellCount = (stats: CellStats): number =>
  TYPED_KINDS.reduce(
    (sum, kind) => sum + count(stats, kind),
    count(stats, 'text') + count(stats, 'nested'),
  );
const commonestKind = (stats: CellStats): (typeof TYPED_KINDS)[number] =>
  TYPED_KINDS.reduce((a, b) => (count(stats, b) > count(stats, a) ? b : a));

/**
 * Returns the field that the user declared for each column, or undefined where there is none. A
 * column that `schema` leaves out is text, which anything fits.
 */
export function declaredFields(
  names: readonly string[],
  { types, schema }: TypeHints,
): (Field | undefined)[] {
  const isText = types === 'string' || schema !== undefined;
  const declared = names.map((name) => (isText ? declaredField(name, 'string') : undefined));
  const columns = Object.freeze(names.map((name) => ({ name })));
  for (const [name, type] of Object.entries(schema ?? (typeof types === 'object' ? types : {}))) {
    const c = findColumn(columns, name);
    if (c >= 0) declared[c] = declaredField(names[c], type);
  }
  return declared;
}

const isTimePart = (name: string, { settings, isUnnamed }: InferenceContext): boolean =>
  isTimePartName(name) || (isUnnamed === true && !settings.strict);

/**
 * Picks the type of most cells. A few cells of another type are taken for errors, and fail when
 * they are parsed. The column is text instead if they make up a third of it, or if there are at
 * least three and they make up 1%.
 */
function inferType(name: string, stats: CellStats, inference: InferenceContext): Field['type'] {
  const { strict, nested, decimal, badRows = 'fail' } = inference.settings;
  if (nested && (stats.nested || stats.vector)) return 'json';
  const cells = cellCount(stats);
  if (cells === 0)
    return stats.word || (stats.marker && (inference.isJson || strict)) ? 'string' : 'number';
  const kind = commonestKind(stats);
  const mismatched = cells - count(stats, kind);
  if (inference.isJson && parseBoolean(stats.text?.text ?? '') !== undefined) return 'string';
  const isCode =
    stats.identifier ||
    stats.quotedNumber ||
    (stats.padded && !isTimePart(name, inference)) ||
    (!decimal && stats.address && stats.address.count === count(stats, 'number'));
  if (stats.certainText || (kind === 'number' && isCode) || (kind === 'vector' && stats.ragged))
    return 'string';
  // With `strict`, one cell of another type makes the column text, unless `badRows` can skip it.
  const few =
    (!strict || badRows !== 'fail') &&
    mismatched * 3 < cells &&
    (mismatched <= 2 || mismatched * 100 < cells);
  return mismatched === 0 || few ? kind : 'string';
}

const typesOf = (
  names: string[],
  columnStats: CellStats[],
  inference: InferenceContext,
): Field['type'][] =>
  declaredFields(names, inference.settings).map(
    (field, c) => field?.type ?? inferType(names[c], columnStats[c], inference),
  );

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
 * Returns the decimal mark to assume where no number shows it, or undefined if a point may group
 * thousands. Two signs suggest that: dates such as 31.01.2024, whose countries group with points,
 * and a column that has both 980 and 1.020.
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
  const declared = declaredFields(names, settings);
  const types = typesOf(names, columnStats, inference);
  const shared = settings.decimal ?? sharedMark(columnStats, types);
  return [...columnStats.keys()].filter((c) => {
    const stats = columnStats[c];
    if (cellCount(stats) === 0) return !declared[c] || types[c] === 'number' || types[c] === 'time';
    if (types[c] === 'time')
      return (
        !settings.dateOrder && fittingOrders(stats, spelledOrderOf(names[c], inference)).length > 1
      );
    if (types[c] !== 'number' || shared || columnMark(stats)) return false;
    // With no mark to assume, even a column of small whole numbers is undecided: 1.020 may follow.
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

/** Notes the sampled cells that are read in a way that may surprise. Each kind gets one note at most. */
function noteChanges(
  specs: ColumnSpec[],
  columnStats: CellStats[],
  inference: InferenceContext,
): void {
  const report = (
    kind: CellKind,
    applies: (spec: ColumnSpec, text: string) => unknown,
    what: string,
    change?: Change,
  ): void => {
    const c = columnStats.findIndex(
      (stats, c) => stats[kind] && applies(specs[c], stats[kind].text),
    );
    const cell = columnStats[c]?.[kind];
    if (cell)
      inference.note(`${describeCell(cell, specs[c].field.name, inference)} ${what}`, change);
  };
  const isGuessedText = ({ field, verbatim }: ColumnSpec): boolean =>
    field.type === 'string' && !verbatim;
  const isMissing = ({ missingWords }: ColumnSpec, text: string): boolean =>
    missingWords === true || missingWords?.includes(text) === true;
  const losesMarkers = (spec: ColumnSpec): unknown =>
    isGuessedText(spec) || (inference.isJson && !holdsText(spec.field));
  const { placeholder, marker, emptyText } = CHANGES;
  report('placeholder', ({ field }) => field.type !== 'string', placeholder, 'placeholder');
  report('marker', (spec, text) => text === '' && losesMarkers(spec), emptyText, 'emptyText');
  report('marker', (spec, text) => text !== '' && losesMarkers(spec), marker, 'marker');
  report('word', (spec, text) => isGuessedText(spec) && isMissing(spec, text), marker, 'marker');
  report(
    'word',
    (spec, text) => isGuessedText(spec) && !isMissing(spec, text),
    'was read as text. If it stands for a missing value, name it with --missing.',
  );
  report(
    'quotedValue',
    ({ field, isDeclared }) => field.type !== 'string' && !isDeclared,
    'is in quotes, but was not read as text. If it is text, give --strict.',
  );
  report(
    'ragged',
    ({ field, isDeclared }) => field.type === 'string' && !isDeclared,
    'differs in size from the lists before it, so the column is text and no vector. With --nested, lists always have the type json.',
  );
}

/** The note on a column of vectors that has a null list or a list of nulls. */
export const missingListNote = (name: string): string =>
  `The column ${quoted(name)} holds vectors, in which a missing list and a list of missing ` +
  'numbers are the same. With --nested they stay apart.';

/** The note on a column whose type nothing shows. */
export const noValuesNote = (name: string): string =>
  `The column ${quoted(name)} has no values, so functions see null in it. Give its type with --types or --schema.`;

function noteTextColumn(name: string, stats: CellStats, inference: InferenceContext): void {
  if (stats.quotedNumber && stats.quotedNumber.count === count(stats, 'text')) {
    if (/^0\d/.test(stats.quotedNumber.text) && !stats.number) return;
    const remedy = `--types ${quoted(`${name}=number`)}`;
    inference.note(
      `${describeCell(stats.quotedNumber, name, inference)} is in quotes, so it is text. See ${remedy}.`,
    );
    return;
  }
  const kind = commonestKind(stats);
  const [mismatched] = [...TYPED_KINDS, 'text' as const, 'nested' as const].flatMap(
    (other) => (other !== kind && stats[other]) || [],
  );
  const isMostlyText = count(stats, kind) * 2 < cellCount(stats);
  const typed = inference.isJson && isMostlyText && stats.text && (stats.number ?? stats.boolean);
  if (typed)
    inference.note(
      `${describeCell(typed, name, inference)} stands among strings, and was read as one.`,
    );
  if (
    !mismatched ||
    stats.identifier ||
    isMostlyText ||
    (inference.settings.strict && stats.certainText)
  )
    return;
  inference.note(
    `${describeCell(mismatched, name, inference)} is not a ${kind}, so the whole column was read as text. ` +
      'If it stands for a missing value, name it with --missing.',
  );
}

function storedTypeOf(
  type: Field['type'],
  stats: CellStats,
  { isJson }: InferenceContext,
): StoredType | undefined {
  if (type === 'time') {
    const nanos = nanosIn(stats.fineTime?.text ?? '');
    const isDate =
      stats.time !== undefined && !/:|\d[T ]\d\d?[.h]?\d\d\b.|\d{8}./.test(stats.time.text);
    return { kind: 'text time', digits: nanos === 0 ? 3 : nanos % 1000 === 0 ? 6 : 9, isDate };
  }
  const hasStrings = stats.text || stats.time || stats.word || stats.marker || stats.placeholder;
  if (type !== 'string') return undefined;
  const isLong =
    losesDigits(stats.identifier?.text ?? '') && cellCount(stats) === count(stats, 'number');
  if (isLong) return { kind: 'long number', isJson: isJson === true };
  return isJson && !hasStrings ? { kind: 'json' } : undefined;
}

/** Infers how to parse each column. An ambiguous date order or decimal mark is a DataError. */
export function inferColumnSpecs(
  names: string[],
  columnStats: CellStats[],
  inference: InferenceContext,
): ColumnSpec[] {
  const { settings, isJson } = inference;
  const declared = declaredFields(names, settings);
  const types = typesOf(names, columnStats, inference);
  const shared = sharedMark(columnStats, types);
  const assumed = assumedMark(columnStats, inference);
  // If a word such as NA marks gaps among numbers or times, it marks them in columns of text too.
  const missingWords =
    inference.quotesText ||
    columnStats.flatMap(({ word }, c) => (word && types[c] !== 'string' ? word.text : []));
  const specs = names.map((name, c): ColumnSpec => {
    const [type, stats] = [types[c], columnStats[c]];
    const isDeclared = declared[c] !== undefined;
    const isEmpty =
      !isDeclared && type === 'number' && cellCount(stats) === 0 && !stats.placeholder;
    if (isEmpty) inference.note(noValuesNote(name));
    const stored: StoredType | undefined = isEmpty
      ? { kind: 'null' }
      : isDeclared && type === 'string' && !stats.nested
        ? undefined
        : storedTypeOf(type, stats, inference);
    const field = {
      ...(declared[c] ??
        declaredField(name, type === 'vector' ? { vector: stats.size ?? 0 } : type)),
      stored,
    };
    const spec = {
      field,
      isDeclared,
      isStrict: settings.strict,
      verbatim: isDeclared || isJson || settings.strict,
    };
    if (type === 'time') {
      const hasClockRanges = stats.oddOffset && count(stats, 'clockRange') === count(stats, 'time');
      return { ...spec, order: inferDateOrder(name, stats, inference), hasClockRanges };
    }
    if (type === 'string' && !isDeclared) noteTextColumn(name, stats, inference);
    if (type !== 'number') return { ...spec, missingWords };
    if (!isDeclared) noteDayNumbers(name, stats, inference);
    const decimal = settings.decimal ?? columnMark(stats) ?? shared;
    if (!decimal) checkDecimalMark(name, stats, assumed, inference);
    const isMarkInDoubt = !settings.decimal && decimal === ',' && inference.mayHavePoints;
    return { ...spec, decimal, isMarkInDoubt, isTimePart: isTimePart(name, inference) };
  });
  noteChanges(specs, columnStats, inference);
  return specs;
}
