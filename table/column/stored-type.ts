// How a column was stored in the file that it came from. Functions never see this; writers restore it.
import { isDeepStrictEqual } from 'node:util';

/** A type of Parquet or Arrow, or what a text file shows of one. `digits` are those of a second. */
export type StoredType =
  /** With `digits`, it is a duration that Arrow counts in those units, and Parquet stores as an integer. */
  | { kind: 'integer'; bits: number; signed: boolean; digits?: number }
  | { kind: 'float'; bits: number }
  | { kind: 'decimal'; precision: number; scale: number }
  | { kind: 'timestamp'; digits: number; zone?: string; isInt96?: boolean }
  /** A time whose zone only its values tell, and which may have more digits than were seen. */
  | { kind: 'text time'; digits: number; isDate?: boolean }
  /** A time of day. */
  | { kind: 'clock'; digits: number }
  | { kind: 'bytes'; size: number }
  /** Text that was seen to hold numbers too long for a double. JSON had them without quotes. */
  | { kind: 'long number'; isJson: boolean }
  /** Doubles and long decimals in one column, which no type of Parquet or Arrow holds. */
  | { kind: 'mixed number' }
  /** `null` is a column with no value at all, whose type is unknown. */
  | { kind: 'null' | 'boolean' | 'string' | 'binary' | 'uuid' | 'json' | 'date' | 'interval' }
  /** A type that is read as JSON text, and that no writer can restore. */
  | { kind: 'other'; name: string }
  | { kind: 'list'; item: StoredType }
  | { kind: 'map'; key: StoredType; value: StoredType }
  | { kind: 'struct'; fields: [name: string, type: StoredType][] };

/** A decimal of up to this many digits is the shortest text of its nearest double. */
export const DOUBLE_DIGITS = 15;

/** Whether a column's text is JSON. */
export const isJson = (stored: StoredType | undefined): boolean =>
  /^(json|other|list|map|struct)$/.test(stored?.kind ?? '');

/** Whether a column's text stands for numbers. */
export const isNumeric = (stored: StoredType | undefined): boolean =>
  /^(integer|decimal|long number)$/.test(stored?.kind ?? '');

/** Lists the types in a type that have no parts, each with a path that tells it from the others. */
export function leavesOf(stored: StoredType | undefined, path = ''): [string, StoredType][] {
  if (stored?.kind === 'list') return leavesOf(stored.item, `${path}[]`);
  if (stored?.kind === 'map')
    return [...leavesOf(stored.key, `${path}<key>`), ...leavesOf(stored.value, `${path}<value>`)];
  if (stored?.kind === 'struct')
    return stored.fields.flatMap(([name, type]) => leavesOf(type, path + JSON.stringify(name)));
  return stored ? [[path, stored]] : [];
}

/** Lists the pairs of leaves that have the same place in two types. */
export function leafPairs(
  a: StoredType | undefined,
  b: StoredType | undefined,
): [StoredType, StoredType][] {
  const others = new Map(leavesOf(b));
  return leavesOf(a).flatMap(([path, leaf]) =>
    others.has(path) ? [[leaf, others.get(path) as StoredType]] : [],
  );
}

/** Whether a type has a map whose keys have parts, which the keys of a JSON object cannot have. */
export function hasNestedKeys(stored: StoredType): boolean {
  if (stored.kind === 'list') return hasNestedKeys(stored.item);
  if (stored.kind === 'struct') return stored.fields.some(([, type]) => hasNestedKeys(type));
  if (stored.kind !== 'map') return false;
  return /^(list|map|struct)$/.test(stored.key.kind) || hasNestedKeys(stored.value);
}

/** Whether a type is, or may have nested in it, a date or a timestamp. */
export const mayHoldTimes = (stored: StoredType | undefined): boolean =>
  leavesOf(stored).some(([, { kind }]) => /^(date|timestamp|other)$/.test(kind));

/** Whether two numbers of a column may differ only in their remainders. */
export const needsRemainderKey = (stored: StoredType | undefined): boolean =>
  stored?.kind === 'decimal' ? stored.precision > DOUBLE_DIGITS : stored?.kind === 'mixed number';

/** The digits of a second that a time's type keeps. */
export const digitsOf = (stored: StoredType | undefined): number =>
  stored?.kind === 'timestamp' || stored?.kind === 'text time' ? stored.digits : 3;

function wholeDigitsOf(stored: StoredType): number {
  if (stored.kind === 'decimal') return stored.precision - stored.scale;
  return stored.kind === 'integer' ? Math.ceil(stored.bits * Math.log10(2)) : Number.NaN;
}

/** Returns a type that holds the values of both. Undefined stands for the writers' default. */
export function commonStoredType(
  a: StoredType | undefined,
  b: StoredType | undefined,
): StoredType | undefined {
  if (isDeepStrictEqual(a, b) || b?.kind === 'null') return a;
  if (a?.kind === 'null') return b;
  if ([a, b].some((type) => /time|date/.test(type?.kind ?? '')))
    return { kind: 'text time', digits: Math.max(digitsOf(a), digitsOf(b)) };
  if (!a || !b) return undefined;
  if (a.kind === 'list' && b.kind === 'list') {
    const item = commonStoredType(a.item, b.item);
    if (item && item.kind !== 'text time') return { kind: 'list', item };
  }
  if (isNumeric(a) && isNumeric(b) && [a.kind, b.kind].includes('long number'))
    return { kind: 'long number', isJson: false };
  if (isJson(a) && isJson(b)) return { kind: 'other', name: 'nested types that differ' };
  if (a.kind === 'integer' && b.kind === 'integer') {
    const signed = a.signed || b.signed;
    const bits = Math.max(...[a, b].map((own) => own.bits * (own.signed === signed ? 1 : 2)));
    if (bits <= 64) return { kind: 'integer', bits, signed };
  }
  const scale = Math.max(...[a, b].map((own) => (own.kind === 'decimal' ? own.scale : 0)));
  const precision = Math.max(wholeDigitsOf(a), wholeDigitsOf(b)) + scale;
  return precision <= 76 ? { kind: 'decimal', precision, scale } : undefined;
}
