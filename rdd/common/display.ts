// Formats text and numbers for messages and terminal output.
import { textWidth } from './text-width.js';

const NUMBER = /^([-+]?[\d.,]+(e[-+]?\d+)?%?|-?Infinity|NaN|-|)$/i;

/** Escapes control characters, so that text from a file cannot send commands to the terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (char) =>
    char === '\n' ? '\\n' : `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Escapes, shortens and quotes text from a file for use in a message. */
export function quoted(text: string): string {
  return `"${printable(text.length > 60 ? `${text.slice(0, 59)}…` : text)}"`;
}

/** Lays out a header and rows as aligned columns. Columns of numbers are right-aligned. */
export function alignedText(
  header: readonly string[],
  rows: readonly (readonly string[])[],
): string {
  const lines = [header, ...rows].map((cells) => cells.map(printable));
  const pads = header.map((_, c) => {
    const width = lines.reduce((most, cells) => Math.max(most, textWidth(cells[c] ?? '')), 0);
    const right = rows.every((cells) => NUMBER.test(cells[c] ?? ''));
    return (text = ''): string => {
      const spaces = ' '.repeat(width - textWidth(text));
      return right ? spaces + text : text + spaces;
    };
  });
  const line = (cells: string[]): string => pads.map((pad, c) => pad(cells[c])).join('  ');
  return lines.map((cells) => `${line(cells).trimEnd()}\n`).join('');
}

/** Formats a number with six significant digits, keeping every digit before the point. */
export function shortNumber(value: number): string {
  return String(
    Math.abs(value) >= 1e6 && Math.abs(value) < 1e21
      ? Math.round(value)
      : Number(value.toPrecision(6)),
  );
}
