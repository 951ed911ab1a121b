// Parses JSON as Python and pandas write it.
import { isRounded, losesDigits, significantDigits } from './cell-text.js';

/** How deep the objects and arrays of a JSON record may nest, the record itself included. */
export const MAX_JSON_DEPTH = 256;

/** Begins the string that stands for a number which JSON.parse would round. */
const LONG = '\0long:';
const MARK = '\\u0000long:';
const QUOTED_LONG = /"\\u0000long:(-?\d[\d.eE+-]*)"/g;

const NEEDS_REWRITE = /NaN|Infinity|(^|[:,[])\s*-?\d{16}/;
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?Infinity|NaN|-?\d[\d.eE+-]*/g;

const LONG_NUMBER = /\d[\d.]{15}[\d.e+-]*|e[-+]?\d{3}|Infinit/gi;

function marking(text: string, isLong: (token: string) => boolean, mark: string): string {
  return text.replace(TOKEN, (token) => {
    if (token[0] === '"') return token;
    if (token === 'NaN') return 'null';
    const number = token.replace('Infinity', '1e999');
    return isLong(number) ? `"${mark}${number}"` : number;
  });
}

/**
 * Parses any JSON value, with Python's NaN and Infinity. A long integer becomes a string that
 * starts with `mark`, by which `writtenNumber` and `jsonText` know it.
 */
export function parseValue(text: string, mark = MARK): unknown {
  return JSON.parse(NEEDS_REWRITE.test(text) ? marking(text, losesDigits, mark) : text);
}

/** Whether JSON text may hold a number that `parseExactly` would keep and `parseValue` round. */
export const mayBeRounded = (text: string): boolean =>
  text.match(LONG_NUMBER)?.some((number) => String(Number(number)) !== number) ?? false;

/** Like `parseValue`, but slower, and any number is kept whose double would print with other digits. */
export function parseExactly(text: string): unknown {
  if (!mayBeRounded(text)) return parseValue(text);
  const isLong = (token: string): boolean =>
    significantDigits(token) !== significantDigits(String(Number(token)));
  return JSON.parse(marking(text, isLong, MARK));
}

/** Parses valid JSON, and turns every number into a marked string that keeps it as written. */
export function parseAsWritten(text: string): unknown {
  if (/^-?\d/.test(text)) return LONG + text;
  return JSON.parse(text[0] === '"' ? text : marking(text, () => true, MARK));
}

/** Returns the text of a number that parsing kept as it was written. */
export const writtenNumber = (value: unknown): string | undefined =>
  typeof value === 'string' && value.startsWith(LONG) ? value.slice(LONG.length) : undefined;

/** Like `jsonText`, and reports each decimal that a double would round. Long whole numbers become strings. */
export const watchedJsonText = (value: unknown, onRounded: (text: string) => void): string =>
  JSON.stringify(value).replace(QUOTED_LONG, (_, text: string) => {
    if (!losesDigits(text) && isRounded(text, Number(text))) onRounded(text);
    return text;
  });

/** Writes a parsed value as JSON, with its long numbers as they were. */
export const jsonText = (
  value: unknown,
  replacer?: (key: string, value: unknown) => unknown,
): string => JSON.stringify(value, replacer).replace(QUOTED_LONG, '$1');

/** Writes a user's value as JSON, with infinity as 1e999, which JSON.stringify would make null. */
export function jsonOfValue(value: unknown): string | null {
  const text = JSON.stringify(value) ?? null;
  if (!text?.includes('null')) return text;
  return jsonText(value, (_, own) =>
    own === Infinity ? `${LONG}1e999` : own === -Infinity ? `${LONG}-1e999` : own,
  );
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
