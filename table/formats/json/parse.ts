// Parses JSON as Python and pandas write it.
import { losesDigits } from '../../column/cell-text.js';
import { MAX_JSON_DEPTH } from '../scan/limits.js';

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

/** Whether JSON text has more than `MAX_JSON_DEPTH` levels of objects and arrays. */
export function nestsTooDeep(text: string): boolean {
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

/** Says what `parseValue` objected to, without the parser's excerpt of the text. */
export const syntaxProblem = (error: unknown): string =>
  `is not valid JSON (${(error as Error).message.replace(/, (\.\.\.)?".*/s, '')})`;
