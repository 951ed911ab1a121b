// Parses the text of one cell as a number, a boolean, a vector or a missing value.

import { Decimal } from './decimal.js';
import { DOUBLE_DIGITS } from './stored-type.js';

/** The character between a number's whole part and its fraction. */
export type DecimalMark = '.' | ',';

const PLAIN = {
  '.': /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i,
  ',': /^[-+]?(\d+(,\d*)?|,\d+)(e[-+]?\d+)?$/i,
};
/** Numbers with thousands marks: groups of three, or India's 12,34,567. */
const GROUPED = {
  '.': /^[-+]?[1-9](\d{0,2}([,'’\s])\d{3}(\2\d{3})*|\d?(,\d\d)+,\d{3})(\.\d*)?$/,
  ',': /^[-+]?[1-9]\d{0,2}([.'’\s])\d{3}(\1\d{3})*(,\d*)?$/,
};
const INFINITY = /^[-+]?(inf|infinity|∞)$/i;
const MISSING = /^(|\?|na|n\/a|#n\/a|<na>|[-+]?nan|nat|null|\\n)$/i;
const PLACEHOLDER = /^(-+|[−–—]|n\/e|[nk]\.a\.?)$/i;
const FORMULA = /^'*\s*[-=+@＝＋－＠]|^'*[\t\r]/;

/** Converts typographic and accountants' signs, and full-width digits, to plain ASCII. */
function plainSigns(text: string): string {
  return text
    .replace(/[＋-９]/g, (wide) => wide.normalize('NFKC'))
    .replace(/^[−–]/, '-')
    .replace(/^\((\d.*)\)$|^(\d.*)-$/, '-$1$2');
}

/** Parses a number, or returns undefined. The other mark may group thousands only if `grouped`. */
export function parseNumber(text: string, mark: DecimalMark, grouped: boolean): number | undefined {
  if (PLAIN[mark].test(text)) return Number(mark === '.' ? text : text.replace(',', '.'));
  if (text.length > 64) return undefined;
  const plain = plainSigns(text);
  if (INFINITY.test(plain)) return plain[0] === '-' ? -Infinity : Infinity;
  if (PLAIN[mark].test(plain)) return Number(plain.replace(',', '.'));
  if (!GROUPED[mark].test(plain)) return undefined;
  if (!grouped && plain.includes(mark === '.' ? ',' : '.')) return undefined;
  return Number(plain.replace(mark === '.' ? /[,'’\s]/g : /[.'’\s]/g, '').replace(',', '.'));
}

/** Whether a text is a whole number that a double cannot hold, or would print with other digits. */
export function losesDigits(text: string): boolean {
  if (text.length < 16 || !/^-?\d+$/.test(text)) return false;
  const value = Number(text);
  if (String(value) === text) return false;
  if (!Number.isFinite(value) || BigInt(value) !== BigInt(text)) return true;
  return Decimal.of(value).digitsAt(0) !== BigInt(text);
}

/** The digits of a number's text, without its exponent and the zeros at both ends. */
export const significantDigits = (number: string): string =>
  number.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');

/**
 * Whether a number's text has other digits than its nearest double, `value`. 0.10000000000000001
 * has not: that is how C and NumPy print the double 0.1.
 */
export function isRounded(text: string, value: number): boolean {
  if (text.length <= DOUBLE_DIGITS && !/e/i.test(text)) return false;
  const shortest = String(value);
  if (shortest === text) return false;
  // JSON has no word for infinity, so the writers give it as 1e999.
  if (!Number.isFinite(value)) return !/^-?1e999$/.test(text) && /\d/.test(text);
  const digits = significantDigits(text.normalize('NFKC'));
  const printed = [shortest, value.toPrecision(Math.min(100, digits.length || 1))];
  return !printed.map(significantDigits).includes(digits);
}

/**
 * Whether a whole number has a leading zero, as a code does. For a part of a time, 07 does not
 * count.
 */
export const hasLeadingZero = (text: string, isTimePart: boolean): boolean =>
  text[0] === '0' && text.length > (isTimePart ? 2 : 1) && /^\d+$/.test(text);

/** Whether a marker of a missing value could also be a word, as NA and Nan could. */
export const isWord = (marker: string): boolean => /^[a-z]+$/i.test(marker);

/** Parses true as 1 and false as 0, in any letter case. Other text gives undefined. */
export function parseBoolean(text: string): number | undefined {
  if (text.length !== 4 && text.length !== 5) return undefined;
  const lower = text.toLowerCase();
  return lower === 'true' ? 1 : lower === 'false' ? 0 : undefined;
}

/** Parses a vector as `writeCsv` writes it, such as [1,2.5,NaN]. A list of long ids is none. */
export function parseVector(text: string): number[] | undefined {
  if (text[0] !== '[' || text.at(-1) !== ']') return undefined;
  const items = text
    .slice(1, -1)
    .split(',')
    .map((item) => item.trim());
  if (items.some(losesDigits)) return undefined;
  const values = items.map((item) =>
    item !== '' && isMissingMarker(item) ? Number.NaN : parseNumber(item, '.', false),
  );
  return values.includes(undefined) ? undefined : (values as number[]);
}

/** Whether a text is a built-in marker of a missing value, such as NA or the empty string. */
export function isMissingMarker(text: string): boolean {
  return text.length <= 4 && MISSING.test(text);
}

/** Whether a text, such as a dash, stands for a missing value in any column but one of text. */
export function isPlaceholder(text: string): boolean {
  return text.length <= 4 && PLACEHOLDER.test(text);
}

/** Puts an apostrophe before text that a spreadsheet would run. A signed number needs none. */
export function escapeFormula(text: string): string {
  return FORMULA.test(text) && !PLAIN['.'].test(text) ? `'${text}` : text;
}

/** Removes the apostrophe that `escapeFormula` adds, and leaves any other in place. */
export function unescapeFormula(text: string): string {
  return text[0] === "'" && escapeFormula(text.slice(1)) === text ? text.slice(1) : text;
}
