// Parses JSON as Python and pandas write it.
import { losesDigits } from './cell-text.js';

/** How deep the objects and arrays of a JSON record may nest, the record itself included. */
export const MAX_JSON_DEPTH = 256;

/** Begins the string that stands for a whole number which JSON.parse would round. */
const LONG = '\0long:';
const QUOTED_LONG = /"\\u0000long:(-?\d[\d.eE+-]*)"/g;

const NEEDS_REWRITE = /NaN|Infinity|(^|[:,[])\s*-?\d{16}/;
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?Infinity|NaN|-?\d[\d.eE+-]*/g;

/**
 * Parses any JSON value, with Python's NaN and Infinity. A long integer becomes a string that
 * starts with `mark`, by which `longInteger` and `jsonText` know it.
 */
export function parseValue(text: string, mark = '\\u0000long:'): unknown {
  const standard = (token: string): string => {
    if (token === 'NaN') return 'null';
    if (token.endsWith('Infinity')) return token.replace('Infinity', '1e999');
    return losesDigits(token) ? `"${mark}${token}"` : token;
  };
  return JSON.parse(NEEDS_REWRITE.test(text) ? text.replace(TOKEN, standard) : text);
}

/** Parses valid JSON, and turns every number into a marked string that keeps it as written. */
export function parseAsWritten(text: string): unknown {
  if (/^-?\d/.test(text)) return LONG + text;
  const marked = (token: string): string => {
    if (token[0] === '"') return token;
    return token === 'NaN' ? 'null' : `"\\u0000long:${token.replace('Infinity', '1e999')}"`;
  };
  return JSON.parse(text[0] === '"' ? text : text.replace(TOKEN, marked));
}

/** Returns the digits of a parsed value that was a long integer. */
export const longInteger = (value: unknown): string | undefined =>
  typeof value === 'string' && value.startsWith(LONG) ? value.slice(LONG.length) : undefined;

/** Writes a parsed value as JSON, with its long integers as they were. */
export const jsonText = (value: unknown): string =>
  JSON.stringify(value).replace(QUOTED_LONG, '$1');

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
