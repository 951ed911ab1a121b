// Chooses the table to read among those of one file, and says what that leaves out.

import { quoted, UsageError } from '../../../rdd/internal/common.js';
import { MissingValues } from '../../column/missing-values.js';
import { type ReadSettings, skipsBadRows } from '../scan/options.js';
import { lineNumber } from '../text/lines.js';
import { isSplittable, textChunks } from '../text/source.js';
import { type DelimitedSource, rowChunks } from './quotes.js';
import { filledCells, isEmpty, skippedRowsNote } from './row-profile.js';
import { type TextRow, textRows } from './scanner.js';
import { type FoundTable, findTables, sizeOf } from './tables.js';

/** The ranges of a file that hold the chosen table. */
export interface ChosenTable {
  /** The first begins with the table's titles or header, and each other one with a row of data. */
  parts: { start: number; end: number }[];
  notes: string[];
}

const TABLES_LISTED = 6;
const TOP_ROWS = 8;
/** In a larger file, only the last `TAIL_BYTES` are searched for signs of another table. */
const MAX_WHOLLY_SEARCHED_BYTES = 2 ** 22;
const TAIL_BYTES = 2 ** 16;
/** Matches a line without digits, such as an empty line or a header, that has more data below it. */
const BREAK_IN_DATA = /(?:\n|\r(?!\n))[^\d\r\n]*[\r\n]\D{0,256}\d/;

/** Whether a text holds this name other than as the start of an id, as "site" starts "site-86". */
function holdsName(text: string, name: string): boolean {
  const [, ...rests] = text.split(name);
  return rests.some((rest) => !/^[-_]?\d/.test(rest));
}

/**
 * Whether the text after the first rows may hold another table. It searches the plain text, so that
 * a file of one table need not be split into cells. Nothing past the offset `limit` is searched.
 */
function mayHoldMore({ source }: DelimitedSource, rows: TextRow[], limit: number): boolean {
  const { size } = source.file;
  const isLarge = isSplittable(source) && size > MAX_WHOLLY_SEARCHED_BYTES;
  const from = isLarge ? size - TAIL_BYTES : rows[rows.length - 1].offset;
  // `BREAK_IN_DATA` misses a repeated header whose names have digits, so also search for the first
  // cell of each top row, unless rows of data begin with it too.
  const labels = new Set(rows.slice(TOP_ROWS).map(({ cells }) => cells[0]));
  const words = rows
    .slice(0, TOP_ROWS)
    .flatMap(({ cells }) => cells.slice(0, 1))
    .filter((cell) => /^[a-z]{3}\D*$/i.test(cell) && !labels.has(cell));
  let overlap = '';
  for (const bytes of textChunks(source, from, limit)) {
    const text = overlap + bytes.toString('latin1');
    if (BREAK_IN_DATA.test(text) || words.some((word) => holdsName(text, word))) return true;
    overlap = text.slice(-8192);
  }
  return false;
}

function* rowsUpTo(file: DelimitedSource, from: number, limit: number): Generator<TextRow> {
  for (const chunk of rowChunks(file, from, Infinity)) {
    if (chunk.offset > limit) return;
    yield* textRows(file, [chunk]);
  }
}

function searchTables(
  file: DelimitedSource,
  firstRows: TextRow[],
  { missing: markers, table, searchedBytes = 0 }: ReadSettings,
): FoundTable[] {
  const missing = new MissingValues(markers);
  const tables = findTables(firstRows, missing);
  const limit = table === undefined ? searchedBytes : Infinity;
  if (tables.length === 0 || file.source.file.size > limit) return tables;
  const isPlain = tables.flat().length === 1 && table === undefined;
  if (isPlain && !mayHoldMore(file, firstRows, limit)) return tables;
  return findTables(rowsUpTo(file, firstRows[0].offset, limit), missing);
}

function listTables({ source }: DelimitedSource, tables: FoundTable[]): string {
  const listed = tables.slice(0, TABLES_LISTED).map(([{ titles, header, first }], i) => {
    const names = header[0] ?? first;
    const isShared = tables.some(
      ([other], j) => j !== i && other.header[0]?.cells.join() === names.cells.join(),
    );
    const top = (isShared && titles.at(-1)) || names;
    const rows = `${source.unit} ${lineNumber(source, top.offset)}`;
    return `${i + 1} from ${rows} (${quoted(filledCells(top).join(' '))})`;
  });
  return listed.join(', ') + (tables.length > TABLES_LISTED ? ' and more' : '');
}

function chosenIndex(file: DelimitedSource, tables: FoundTable[], settings: ReadSettings): number {
  const { table, skipLines } = settings;
  if (table === undefined) {
    const sizes = tables.map(sizeOf);
    // A user who gives `skipLines` wants the table that starts there, and not the largest.
    return skipLines ? 0 : sizes.indexOf(sizes.reduce((a, b) => Math.max(a, b), 0));
  }
  if (typeof table === 'number' && table <= Math.max(1, tables.length)) return table - 1;
  throw new UsageError(
    `${file.source.file.path} has no table ${quoted(String(table))}. ` +
      (tables.length > 1
        ? `Give the number of one: ${listTables(file, tables)}.`
        : 'It holds one.'),
  );
}

function repeatNote({ source }: DelimitedSource, [, second, ...more]: FoundTable): string[] {
  if (!second) return [];
  const others = more.length > 0 ? `, here and ${more.length} more times` : '';
  return skippedRowsNote(
    source,
    [...second.titles, ...second.header],
    `a repeated header${others}`,
  );
}

/**
 * Chooses the table that `settings.table` numbers, or else the one with the most values.
 * `firstRows` are those with which the text begins.
 */
export function chooseTable(
  file: DelimitedSource,
  firstRows: TextRow[],
  settings: ReadSettings,
): ChosenTable {
  const from = firstRows[0].offset;
  const isVerbatim =
    settings.header === false || settings.types === 'string' || skipsBadRows(settings);
  const isSearched = !isVerbatim || settings.table !== undefined;
  const tables = isSearched ? searchTables(file, firstRows, settings) : [];
  const index = chosenIndex(file, tables, settings);
  if (tables.length === 0) return { parts: [{ start: from, end: Infinity }], notes: [] };
  const { source } = file;
  const table = tables[index];
  const parts = table.map(({ start, first, end }, i) => ({ start: i ? first.offset : start, end }));
  if (index === 0 && settings.skipLines !== undefined) parts[0].start = from;
  // A stated footer is counted from the end of the file.
  if (settings.skipFooter !== undefined && settings.table === undefined)
    return { parts: parts.with(-1, { ...parts[parts.length - 1], end: Infinity }), notes: [] };
  const titles = firstRows.filter((row) => row.offset < tables[0][0].start && !isEmpty(row));
  const trailer = table.find((section) => !section.trailer.every(isEmpty))?.trailer ?? [];
  const notes = [
    ...(parts[0].start > from ? skippedRowsNote(source, titles, 'a title (see --skip-lines)') : []),
    ...repeatNote(file, table),
    ...skippedRowsNote(source, trailer, 'totals or a title between tables'),
  ];
  if (tables.length > 1 && settings.table === undefined) {
    notes.push(
      `${source.file.path} holds ${tables.length} tables: ${listTables(file, tables)}. ` +
        `Table ${index + 1} was read. Choose another with --table.`,
    );
  }
  return { parts, notes };
}
