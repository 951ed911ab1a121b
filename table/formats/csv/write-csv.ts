import type { InputFile, RDD } from '../../../rdd/index.js';
import { DataError, quoted } from '../../../rdd/internal/common.js';
import type { Block, Column } from '../../column/block.js';
import { escapeFormula } from '../../column/cell-text.js';
import { cellText, isBareNumber, numberText } from '../../column/format-cell.js';
import type { Field, Schema } from '../../column/schema.js';
import { isNumeric } from '../../column/stored-type.js';
import {
  NEEDS_CRLF,
  type PartLayout,
  type TextFormat,
  type TextStyle,
} from '../output/file-format.js';
import { needsQuotes } from './needs-quotes.js';

const inQuotes = (text: string, { escape: mark }: TextStyle): string =>
  `"${mark === '\\' ? text.replace(/["\\]/g, '\\$&') : text.replaceAll('"', '""')}"`;

const lineEnd = ({ crlf }: TextStyle): string => (crlf ? '\r\n' : '\n');

function csvText(text: string, style: TextStyle, isName = false): string {
  const safe = style.escapeFormulas ? escapeFormula(text) : text;
  // A reader looks for the delimiter among the names, and a bar is one that it knows.
  return needsQuotes(safe, isName && safe.includes('|') ? '|' : style.delimiter)
    ? inQuotes(safe, style)
    : safe;
}

/** The most texts of a column whose cells are remembered within a block. */
const REMEMBERED_TEXTS = 1024;

/** Returns the function that gives a row's cell. It gives an empty string for a missing value. */
function cellsOf(column: Column, { stored }: Field, style: TextStyle): (row: number) => string {
  if (column.type !== 'string') {
    // Numbers, booleans and times have no other character that may be a delimiter.
    const mayNeedQuotes = column.type === 'vector' || style.delimiter === ':';
    return (row) => {
      const text = cellText(column, row, numberText, stored) ?? '';
      return mayNeedQuotes && (column.type === 'vector' || text.includes(':')) ? `"${text}"` : text;
    };
  }
  // Telling text from a number or a time is slow, and most columns repeat a few texts.
  const known = new Map<string, string>();
  const hasNumbers = isNumeric(stored);
  return (row) => {
    const text = column.values[row];
    if (text === null) return '';
    if (hasNumbers && isBareNumber(text, stored)) return text;
    if (known.size === REMEMBERED_TEXTS) return csvText(text, style);
    if (!known.has(text)) known.set(text, csvText(text, style));
    return known.get(text) as string;
  };
}

/**
 * Formats a block as CSV. A row with no values starts with "", so that readers do not skip it.
 *
 * A row whose only value is an empty text in the first column would look the same, and other programs
 * refuse any mark on that one row. So such a table is written with `crlf`, where "" in a column of text
 * is always a text, and a row with no values has its "" in a column of another type, if there is one.
 */
export function csvLines({ rows, columns }: Block, schema: Schema, style: TextStyle): string {
  const { delimiter, crlf } = style;
  // A space stands for any run of them, so an empty cell needs quotes to count.
  const empty = delimiter === ' ' ? '""' : '';
  const cells = columns.map((column, c) => cellsOf(column, schema[c], style));
  const marked = crlf ? columns.findIndex(({ type }) => type !== 'string') : 0;
  const noValues = columns.map((_, c) => (c === marked ? '""' : '')).join(delimiter);
  const lines: string[] = [];
  for (let row = 0; row < rows; row++) {
    let line = cells[0](row) || empty;
    for (let c = 1; c < cells.length; c++) line += delimiter + (cells[c](row) || empty);
    if (!crlf && !empty && line === noValues) throw new DataError(NEEDS_CRLF);
    lines.push(line.length < cells.length ? noValues : line);
  }
  return rows > 0 ? lines.join(lineEnd(style)) + lineEnd(style) : '';
}

/** Formats the line that names the columns. */
export const csvHeader = (schema: Schema, style: TextStyle): string =>
  style.header
    ? schema.map(({ name }) => csvText(name, style, true)).join(style.delimiter) + lineEnd(style)
    : '';

/** Returns a block, unless one of its columns at `numbers` would be written with a decimal point. */
export function withoutPoints(
  block: Block,
  schema: Schema,
  numbers: number[],
  path: string,
): Block {
  for (const c of numbers)
    for (let row = 0; row < block.rows; row++) {
      const text = cellText(block.columns[c], row, numberText, schema[c].stored);
      if (!text?.includes('.')) continue;
      throw new DataError(
        `${path} has decimal commas, so ${text} in the column ${quoted(schema[c].name)} would be ` +
          'misread beside its rows. Write the old and the new rows together to another path.',
      );
    }
  return block;
}

/** Refuses decimal points beside a file whose columns of numbers are read with decimal commas. */
export async function besideCsv(
  blocks: RDD<Block>,
  { schema, keys, style: { delimiter, header } }: PartLayout,
  old: InputFile,
): Promise<RDD<Block>> {
  const kept = [...schema.keys()].filter((c) => !keys.includes(c));
  const numbers = kept.filter((c) => schema[c].type === 'number');
  if (numbers.length === 0) return blocks;
  const names = numbers.map((c) => (header ? schema[c].name : `c${kept.indexOf(c) + 1}`));
  const declared = Object.fromEntries(names.map((name) => [name, 'number' as const]));
  const { readCsv } = await import('./read-csv.js');
  const read = (own: string | undefined): Promise<{ hasDecimalComma: boolean } | undefined> =>
    readCsv({
      ...{ sc: blocks.context, files: [old], folders: [], note: () => {} },
      settings: { strict: true, delimiter: own, header, schema: declared },
      // A file that cannot be read without options shows no mark.
    }).catch((error) => (error instanceof DataError ? undefined : Promise.reject(error)));
  // The parts of a folder may have another delimiter than the new ones.
  const found = (await read(delimiter)) ?? (await read(undefined));
  const { path } = old;
  return found?.hasDecimalComma
    ? blocks.map((block) => withoutPoints(block, schema, numbers, path))
    : blocks;
}

/** Delimited text. */
export const CSV: TextFormat = {
  extension: 'csv',
  header: csvHeader,
  lines: csvLines,
  beside: besideCsv,
};
