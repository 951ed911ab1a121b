// Finds the tables of a file that holds several, and the parts of a table that repeats its header.

import { isPlaceholder } from '../../column/cell-text.js';
import type { MissingValues } from '../../column/missing-values.js';
import { isTimeText } from '../../inference/cell-stats.js';
import { filledCells, isComment, isEmpty } from './row-profile.js';
import type { TextRow } from './scanner.js';
import { isUnit } from './units.js';

/** A run of rows under one header. */
interface Section {
  /** The offset of its titles or its header. */
  start: number;
  /** The offset after its last row of data. */
  end: number;
  /** The rows of names right above its data. There may be none in a file's first section. */
  header: TextRow[];
  /** The rows of text above the header. */
  titles: TextRow[];
  /** The rows below its data that are not yet the next section's, such as totals. */
  trailer: TextRow[];
  /**
   * Its first row of data. `#startsRun` replaces it if that turns out to be a title with numbers.
   */
  first: TextRow;
  rows: number;
  /** The number of its cells that hold a number or a time. */
  values: number;
}

/** The sections of one table, in order. */
export type FoundTable = Section[];

/** The most rows between two tables. A longer run of rows that do not fit is taken for faulty data. */
const MAX_ROWS_BETWEEN = 200;
/** Matches numbers and most times. Every cell is tested, so the real parsers would be too slow. */
const VALUE = /^[-+−(]?[.,]?\d(?!.*\p{L}{3}(?<!\(\p{L}{3,4}))/u;
const STARTS_AS_VALUE = /^[-+−(]?[.,]?\d/;

const isValue = (cell: string): boolean => VALUE.test(cell);
const valueColumns = ({ cells }: TextRow): number[] =>
  cells.flatMap((cell, c) => (isValue(cell) ? c : []));
/**
 * The text by which rows are compared. Quotes are left out: in files that were joined end to end, a
 * byte-order mark stands before the first cell, and the scanner then takes its quotes for text.
 */
const textOf = (row: TextRow): string => filledCells(row).join('\n').replaceAll('"', '');

const extentOf = (rows: TextRow[]): number =>
  Math.max(...rows.map(({ cells }) => cells.findLastIndex((cell) => cell !== '')));

/** Whether each of some rows is also among `known`. */
function areAmong(rows: TextRow[], known: TextRow[]): boolean {
  const texts = new Set(known.map(textOf));
  return rows.every((row) => texts.has(textOf(row)));
}

/** Divides rows into sections, one row at a time. */
class SectionFinder {
  readonly sections: Section[] = [];
  readonly #missing: MissingValues;
  /** The rows since the last one that fitted the current section. */
  #pending: TextRow[] = [];
  /** The first column in which the current section has a value. */
  #keyColumn = 0;

  constructor(missing: MissingValues) {
    this.#missing = missing;
  }

  add(row: TextRow): void {
    let values = 0;
    for (const cell of row.cells) if (isValue(cell)) values++;
    if (values > 0 && (this.#pending.length > 0 || this.sections.length === 0)) this.#mayOpen(row);
    const current = this.sections.at(-1);
    if (current && values > 0) {
      current.values += values;
      if (!this.#fits(row, current) && this.#startsRun(row, current)) this.#setFirst(current, row);
      if (this.#fits(row, current)) {
        current.end = row.end;
        current.rows++;
        this.#pending.length = 0;
        return;
      }
    }
    if (this.#pending.push(row) <= MAX_ROWS_BETWEEN) return;
    const dropped = this.#pending.shift() as TextRow;
    if (current) current.end = dropped.end;
  }

  #isWord(cell: string | undefined): boolean {
    return (
      cell !== undefined &&
      !STARTS_AS_VALUE.test(cell) &&
      !this.#missing.has(cell) &&
      !isPlaceholder(cell)
    );
  }

  #setFirst(section: Section, row: TextRow): void {
    section.first = row;
    this.#keyColumn = row.cells.findIndex(isValue);
  }

  #fits({ cells }: TextRow, { first }: Section): boolean {
    return cells.length === first.cells.length && !this.#isWord(cells[this.#keyColumn]);
  }

  /**
   * Whether this row ends a run of rows of one width that is longer than the section so far. The run
   * is then the data, and the section began with titles that have numbers in them.
   */
  #startsRun(row: TextRow, section: Section): boolean {
    const length = Math.max(2, section.rows);
    return (
      this.#pending.length >= length &&
      this.#pending
        .slice(-length)
        .every(({ cells }) => cells.length === row.cells.length && cells.some(isValue))
    );
  }

  /** Whether a row of text has names over most of the values of the row of data below it. */
  #namesColumns(row: TextRow, columns: number[]): boolean {
    const named = columns.filter((c) => this.#isWord(row.cells[c]));
    const isTitle = isComment(row) || (filledCells(row).length === 1 && columns.length > 1);
    return !isTitle && named.length * 2 >= columns.length;
  }

  /** Whether these names begin a new section, and are not a row of the current one with bad cells. */
  #isBoundary(header: TextRow[], row: TextRow, current: Section): boolean {
    if (areAmong(header, current.header)) return true;
    if (row.cells.length !== current.first.cells.length) return true;
    // A spreadsheet pads all rows to one width, so two tables differ only in where their names end.
    const time = row.cells.findIndex(isTimeText);
    const namesTime = header.some(({ cells }) => this.#isWord(cells[time]));
    if (
      namesTime &&
      current.rows === 1 &&
      current.header.length > 0 &&
      extentOf(header) !== extentOf(current.header)
    )
      return true;
    const columns = valueColumns(row);
    const names = header.find(({ cells }) => {
      const over = columns.map((c) => cells[c]).filter((cell) => this.#isWord(cell));
      return new Set(over).size === columns.length && !over.every(isUnit);
    });
    if (!names || columns.length < 2) return false;
    const differs = columns.some((c) => this.#isWord(current.first.cells[c]));
    if (this.#pending.some(isEmpty)) return differs || current.header.length > 0;
    // Without a column of times, a row of words is taken for bad cells. The exception is a wide row
    // under a section of one header and one row, which is how metadata looks.
    if (time < 0)
      return differs && columns.length > 3 && current.rows === 1 && current.header.length > 0;
    const sharesName = current.header.some(({ cells }) =>
      columns.some((c) => cells[c] === names.cells[c]),
    );
    return sharesName || differs;
  }

  /** Opens a section at this row of data, if it is the first or has a header of its own. */
  #mayOpen(row: TextRow): void {
    const pending = this.#pending;
    const current = this.sections.at(-1);
    const columns = valueColumns(row);
    let from = pending.findLastIndex(({ cells }) => cells.some(isValue)) + 1;
    const isDataWithoutValues = (other: TextRow | undefined): boolean =>
      current !== undefined &&
      other !== undefined &&
      this.#fits(other, current) &&
      !valueColumns(current.first).some((c) => this.#isWord(other.cells[c]));
    const unvalued = pending.findIndex((other) => !isDataWithoutValues(other));
    if (current && unvalued < 0) return;
    from = Math.max(from, unvalued);
    const above = pending.slice(from).filter((other) => !isEmpty(other));
    const names = above.filter((other) => this.#namesColumns(other, columns));
    // A header row whose names stand over empty cells of this row is not in `names`, so any row of
    // full width counts as header too.
    const spans = (other: TextRow): boolean =>
      other.cells.length >= row.cells.length && filledCells(other).length > 1 && !isComment(other);
    const header = above.filter((other) => names.includes(other) || spans(other));
    if (current && (names.length === 0 || !this.#isBoundary(header, row, current))) return;
    if (current) {
      current.end = pending[unvalued - 1]?.end ?? current.end;
      current.trailer = pending.slice(unvalued, from);
    }
    const titles = above.filter((other) => !header.includes(other) && !isComment(other));
    const start = above[0]?.offset ?? row.offset;
    const section = { start, end: row.end, header, titles, trailer: [], rows: 0, values: 0 };
    this.sections.push({ ...section, first: row });
    this.#setFirst(this.sections[this.sections.length - 1], row);
    pending.length = 0;
  }
}

/**
 * Whether a section that repeats a table's header is a further page of that table. If it has another
 * title, its times must not start over: two plants under their own names are two tables.
 */
function continues(section: Section, previous: Section, [opening]: FoundTable): boolean {
  if (!areAmong(section.header, opening.header)) return false;
  const column = section.first.cells.findIndex(isTimeText);
  const startsOver = column >= 0 && section.first.cells[column] === opening.first.cells[column];
  if (!areAmong(section.titles, opening.titles)) return column >= 0 && !startsOver;
  return (
    !startsOver || previous.trailer.every((row) => isEmpty(row) || row.cells[0].startsWith('#'))
  );
}

/**
 * Counts a table's values. If no section has more than one row, the table is probably metadata, and
 * its size is scaled below 1 so that any other table wins.
 */
export function sizeOf(table: FoundTable): number {
  const values = table.reduce((sum, section) => sum + section.values, 0);
  return table.some(({ rows }) => rows > 1) ? values : values / (values + 1);
}

/**
 * Groups rows into tables. The last section has no end, as more rows may follow these. Rows of
 * numbers above the first header count as titles, unless no table has more values than they do.
 */
export function findTables(rows: Iterable<TextRow>, missing: MissingValues): FoundTable[] {
  const finder = new SectionFinder(missing);
  for (const row of rows) finder.add(row);
  const { sections } = finder;
  if (sections.length === 0) return [];
  sections[sections.length - 1].end = Infinity;
  const byNames = new Map<string, FoundTable>();
  const tables: FoundTable[] = [];
  for (const [i, section] of sections.entries()) {
    const names = section.header.slice(-1).map(textOf).join();
    const latest = byNames.get(names);
    if (latest && continues(section, sections[i - 1], latest)) latest.push(section);
    else byNames.set(names, tables[tables.push([section]) - 1]);
  }
  const isTitle =
    sections[0].header.length === 0 && tables.some((table) => sizeOf(table) > sizeOf(tables[0]));
  return isTitle ? tables.slice(1) : tables;
}
