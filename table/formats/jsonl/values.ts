// The rules of JSON values: how a line is parsed, and how a value is counted and put into a block.

import { quoted } from '../../../rdd/internal/common.js';
import type { BlockBuilder } from '../../column/block-builder.js';
import { isMissingMarker, isPlaceholder } from '../../column/cell-text.js';
import {
  jsonText,
  MAX_JSON_DEPTH,
  nestsTooDeep,
  parseValue,
  syntaxProblem,
  watchedJsonText,
  writtenNumber,
} from '../../column/json-values.js';
import type { MissingValues } from '../../column/missing-values.js';
import {
  type CellPosition,
  type CellStats,
  countCell,
  countKind,
  countTime,
  countVector,
} from '../../inference/cell-stats.js';
import { type Line, lineError } from '../text/lines.js';
import type { TextSource } from '../text/source.js';

/** JavaScript puts keys such as "2024" first, but columns keep the order of the line. */
function inWrittenOrder(entries: [string, unknown][], text: string): [string, unknown][] {
  if (!/^\d+$/.test(entries[0]?.[0])) return entries;
  const keys = [...text.matchAll(/("[^"\\]*(?:\\.[^"\\]*)*")\s*(:?)/g)].filter((match) => match[2]);
  const places = new Map(keys.reverse().map((match) => [JSON.parse(match[1]), match.index]));
  return entries.sort(([a], [b]) => (places.get(a) ?? 0) - (places.get(b) ?? 0));
}

/** Returns the keys and values of a line, which must be an object. */
export function parseRecord(source: TextSource, { text, offset }: Line): [string, unknown][] {
  if (nestsTooDeep(text)) {
    throw lineError(
      source,
      offset,
      `the record is nested more than ${MAX_JSON_DEPTH} deep, which is the limit. Flatten it, or store the deep part as a string.`,
    );
  }
  let problem = 'is not a JSON object';
  try {
    const value = parseValue(text);
    if (value instanceof Object && !Array.isArray(value))
      return inWrittenOrder(Object.entries(value), text);
  } catch (error) {
    problem = syntaxProblem(error);
  }
  const remedy = source.converted
    ? 'Write one object for each row'
    : 'Write one whole object on each line, or give --input-format json';
  throw lineError(source, offset, `${quoted(text)} ${problem}. ${remedy}.`);
}

const ISO_DATE = /^(\d{4}|[-+]\d{6})-\d\d-\d\d/;

const isNumberArray = (value: unknown): value is (number | null)[] =>
  Array.isArray(value) &&
  value.length > 0 &&
  value.every((x) => typeof x === 'number' || x === null);

/** Counts a value that is not null for type inference. */
export function countValue(
  stats: CellStats,
  value: unknown,
  missing: MissingValues,
  position: CellPosition,
  isStrict: boolean,
): void {
  const long = writtenNumber(value);
  if (long) countCell(stats, long, position);
  else if (typeof value === 'number')
    countKind(stats, 'number', stats.number ? '' : String(value), position);
  else if (typeof value === 'boolean') countKind(stats, 'boolean', String(value), position);
  else if (isNumberArray(value)) {
    countVector(stats, value.length, `[${value[0]},…]`, position);
    if (value.every((x) => x === null)) countKind(stats, 'listOfNulls', '', position);
  } else if (typeof value !== 'string') countKind(stats, 'nested', jsonText(value), position);
  else if (missing.isUserDefined(value)) return;
  else if (!isStrict && isMissingMarker(value)) countKind(stats, 'marker', value, position);
  else if (!isStrict && isPlaceholder(value)) countKind(stats, 'placeholder', value, position);
  else if ((isStrict && !ISO_DATE.test(value)) || !countTime(stats, value, position)) {
    countKind(stats, 'text', value, position);
    if (/^-?\d+(\.\d+)?$/.test(value)) countKind(stats, 'quotedNumber', value, position);
  } else if (!ISO_DATE.test(value)) countKind(stats, 'quotedValue', value, position);
}

/** Returns a value as the text of a cell: a string as it is, and anything else as JSON. */
export const cellTextOf = (value: unknown): string =>
  typeof value === 'string' ? (writtenNumber(value) ?? value) : jsonText(value);

/** Puts a value that is not null, and says whether it fits the column. */
export function putValue(builder: BlockBuilder, c: number, value: unknown): boolean {
  const { field, isDeclared } = builder.specs[c];
  const { type } = field;
  if (type === 'json') {
    const note = (text: string): void =>
      builder.changes.add('longNested', { column: field.name, text });
    const isWanted = builder.changes.isWanted('longNested');
    return builder.put(c, isWanted ? watchedJsonText(value, note) : jsonText(value), true);
  }
  const long = writtenNumber(value);
  if (type === 'number' && typeof value === 'number') builder.putNumber(c, value);
  else if (type === 'number' && long) builder.putParsed(c, Number(long), long);
  else if (type === 'vector' && isNumberArray(value))
    return builder.putVector(
      c,
      value.map((x) => x ?? Number.NaN),
    );
  else if (typeof value === 'string' && type !== 'string' && type !== 'time' && !isDeclared) {
    // A string is never a number or a boolean unless the user says so, but it may mark a gap.
    return (
      builder.put(c, value, true) &&
      Number.isNaN(builder.columns[c].values[builder.row * (type === 'vector' ? field.size : 1)])
    );
  } else return builder.put(c, cellTextOf(value), true);
  return true;
}
