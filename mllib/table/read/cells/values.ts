// What the text of one cell can stand for.

export type DecimalMark = '.' | ',';

const PLAIN = {
  '.': /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i,
  ',': /^[-+]?(\d+(,\d*)?|,\d+)(e[-+]?\d+)?$/i,
};
/** Groups of three, or India's 12,34,567. */
const GROUPED = {
  '.': /^[-+]?[1-9](\d{0,2}([,'’\s])\d{3}(\2\d{3})*|\d?(,\d\d)+,\d{3})(\.\d*)?$/,
  ',': /^[-+]?[1-9]\d{0,2}([.'’\s])\d{3}(\1\d{3})*(,\d*)?$/,
};
const INFINITY = /^[-+]?(inf|infinity|∞)$/i;
const MISSING = /^(|\?|na|n\/a|#n\/a|<na>|[-+]?nan|nat|null|\\n)$/i;
const FORMULA = /^'*\s*[-=+@＝＋－＠]|^'*[\t\r]/;

/** Typographic and accountants' signs, and full-width digits, in their plain form. */
function plainSigns(text: string): string {
  return text
    .replace(/[＋-９]/g, (wide) => wide.normalize('NFKC'))
    .replace(/^[−–]/, '-')
    .replace(/^\((\d.*)\)$|^(\d.*)-$/, '-$1$2');
}

/** A number with this decimal mark. Thousands marks are allowed only if `grouped`. */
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

/** Whether a text is a whole number that a double cannot hold, as long identifiers are. */
export function losesDigits(text: string): boolean {
  if (text.length < 16 || !/^-?\d+$/.test(text)) return false;
  const value = Number(text);
  return !Number.isFinite(value) || (String(value) !== text && BigInt(value) !== BigInt(text));
}

/** 1 for true and 0 for false, in any letter case. */
export function parseBoolean(text: string): number | undefined {
  if (text.length !== 4 && text.length !== 5) return undefined;
  const lower = text.toLowerCase();
  return lower === 'true' ? 1 : lower === 'false' ? 0 : undefined;
}

/** A vector as it is written to CSV: [1,2.5,NaN]. */
export function parseVector(text: string): number[] | undefined {
  if (text[0] !== '[' || text.at(-1) !== ']') return undefined;
  const items = text
    .slice(1, -1)
    .split(',')
    .map((item) => item.trim());
  const values = items.map((item) =>
    item !== '' && isMissing(item) ? Number.NaN : parseNumber(item, '.', false),
  );
  return values.includes(undefined) ? undefined : (values as number[]);
}

/** Whether a text means "missing" in every file. */
export function isMissing(text: string): boolean {
  return text.length <= 4 && MISSING.test(text);
}

/** Text that a spreadsheet would run gets an apostrophe in front. A signed number is harmless. */
export function guardFormula(text: string): string {
  return FORMULA.test(text) && !PLAIN['.'].test(text) ? `'${text}` : text;
}

/** Undoes `guardFormula`. */
export function unguardFormula(text: string): string {
  return text[0] === "'" && guardFormula(text.slice(1)) === text ? text.slice(1) : text;
}
