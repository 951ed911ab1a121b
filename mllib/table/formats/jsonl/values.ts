// The rules of JSON values: how a line is parsed, and how a value is counted and put into a block.

import { quoted } from '../../../core/display.js';
import type { BlockBuilder } from '../../column/block-builder.js';
import { isMissingMarker, losesDigits } from '../../column/cell-text.js';
import type { MissingValues } from '../../column/missing-values.js';
import {
  type CellPosition,
  type CellStats,
  countCell,
  countKind,
  countTime,
  countVector,
} from '../../inference/cell-stats.js';
import { MAX_JSON_DEPTH } from '../scan/limits.js';
import { type Line, lineError } from '../text/lines.js';
import type { TextSource } from '../text/source.js';

const NEEDS_REWRITE = /NaN|Infinity|(^|[:,[])\s*-?\d{16}/;
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?Infinity|NaN|-?\d[\d.eE+-]*/g;

/** Rewrites Python's NaN and Infinity, and quotes a long integer that JSON.parse would round. */
function toStandardJson(token: string): string {
  if (token === 'NaN') return 'null';
  if (token.endsWith('Infinity')) return token.replace('Infinity', '1e999');
  return losesDigits(token) ? `"${token}"` : token;
}

/** Parses any JSON value. */
export function parseValue(text: string): unknown {
  return JSON.parse(NEEDS_REWRITE.test(text) ? text.replace(TOKEN, toStandardJson) : text);
}

function nestsTooDeep(text: string): boolean {
  if (text.length <= MAX_JSON_DEPTH) return false;
  let inString = false;
  for (let i = 0, depth = 0; i < text.length; i++) {
    const char = text[i];
    if (char === '"') inString = !inString;
    else if (inString) i += char === '\\' ? 1 : 0;
    else if (char === '}' || char === ']') depth--;
    else if ((char === '{' || char === '[') && ++depth > MAX_JSON_DEPTH) return true;
  }
  return false;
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
    if (value instanceof Object && !Array.isArray(value)) return Object.entries(value);
  } catch (error) {
    problem = `is not valid JSON (${(error as Error).message.replace(/, (\.\.\.)?".*/s, '')})`;
  }
  const remedy = text.startsWith('[')
    ? "Convert an array with: jq -c '.[]'"
    : 'Write one whole object on each line';
  throw lineError(source, offset, `${quoted(text)} ${problem}. ${remedy}.`);
}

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
): void {
  if (typeof value === 'number')
    countKind(stats, 'number', stats.number ? '' : String(value), position);
  else if (typeof value === 'boolean') countKind(stats, 'boolean', String(value), position);
  else if (isNumberArray(value)) countVector(stats, value.length, `[${value[0]},…]`, position);
  else if (typeof value !== 'string') countKind(stats, 'text', JSON.stringify(value), position);
  else if (losesDigits(value)) countCell(stats, value, position);
  else if (!missing.has(value) && !countTime(stats, value, position)) {
    countKind(stats, 'text', value, position);
    if (/^-?(0|[1-9]\d*)(\.\d+)?$/.test(value)) countKind(stats, 'quotedNumber', value, position);
  }
}

/** Puts a value that is not null, and says whether it fits the column. */
export function putValue(builder: BlockBuilder, c: number, value: unknown): boolean {
  const { type } = builder.columns[c];
  if (type === 'number' && typeof value === 'number') builder.putNumber(c, value);
  else if (type === 'vector' && isNumberArray(value))
    return builder.putVector(
      c,
      value.map((x) => x ?? Number.NaN),
    );
  else if (type !== 'string' && typeof value === 'string' && isMissingMarker(value))
    builder.putMissing(c);
  else return builder.put(c, typeof value === 'string' ? value : JSON.stringify(value), true);
  return true;
}
