// Parsers of flag values, for commander's `.option(flags, description, parser)`.
import { InvalidArgumentError } from 'commander';

/** A comma-separated list. A repeated flag adds to it, and "a,b" in quotes is one item. */
export function parseList(text: string, before: string[] = []): string[] {
  const items = (text.match(/\s*"[^"]*"\s*(?=,|$)|[^,]+/g) ?? [])
    .map((item) => item.trim().replace(/^"(.*)"$/, '$1'))
    .filter((item) => item !== '');
  if (items.length === 0) throw new InvalidArgumentError('Give at least one item.');
  return [...before, ...items];
}

/** A finite number. */
export function parseNumber(text: string): number {
  const value = text.trim() === '' ? Number.NaN : Number(text);
  if (!Number.isFinite(value)) throw new InvalidArgumentError('Give a number, such as 0.5.');
  return value;
}

/** A whole number from 0 up. */
export function parseWhole(text: string): number {
  if (!/^\d+$/.test(text.trim()) || !Number.isSafeInteger(Number(text))) {
    throw new InvalidArgumentError('Give a whole number, 0 or more.');
  }
  return Number(text);
}
