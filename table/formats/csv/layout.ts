import { quoted } from '../../../rdd/internal/common.js';
import { unescapeFormula } from '../../column/cell-text.js';
import { MissingValues } from '../../column/missing-values.js';
import type { InferenceContext } from '../../inference/column-specs.js';
import { declaredFields } from '../../inference/column-specs.js';
import { type DateOrder, spelledDateOrder } from '../../time/parse.js';
import { firstBytes } from '../scan/file-bytes.js';
import { type ReadSettings, skipsBadRows } from '../scan/options.js';
import type { ReadContext } from '../scan/scan.js';
import { locationOf, offsetAfterLines } from '../text/lines.js';
import { type TextSource, textChunks } from '../text/source.js';
import { inferenceContextOf } from '../text/splits.js';
import { type ChosenTable, chooseTable } from './choose-table.js';
import { COMMA, detectDelimiter, SEMICOLON } from './delimiter.js';
import { withEscapes } from './escape.js';
import { findFooter } from './footer.js';
import { findFirstRow } from './header.js';
import { combineNames, hasLabel, rowsAboveHeader, rowsBelowHeader } from './header-rows.js';
import { needsQuotes } from './needs-quotes.js';
import { type DelimitedSource, rowChunks, SPACE } from './quotes.js';
import {
  countTypedCells,
  firstTextRows,
  isEmpty,
  profileRows,
  type RowProfile,
  skippedRowsNote,
} from './row-profile.js';
import { CellScanner, type TextRow, textRows } from './scanner.js';
import { lineAt, rarestByte, type Skips } from './skips.js';
import { isMostlyUnits, isUnderline } from './units.js';

/** A delimited file's delimiter, header and row profile, and where its table's data lies. */
export interface CsvLayout extends DelimitedSource {
  /** The column names as written. It is absent if the file has no header. */
  header?: string[];
  /** The number of cells in a row. */
  width: number;
  profile: RowProfile;
  /** The offset of the first row of data. */
  start: number;
  /** The offset after the table and its totals. It is Infinity unless another table follows. */
  end: number;
  skips: Skips;
  /** Whether the first rows have quotes that they do not need, so that a cell's quotes say nothing of its type. */
  quotesText?: boolean;
  /**
   * Set if the rows under the header look like more names but have a label, as
   * "Ada,unknown,unknown" does. They are data, and a word before this offset makes its whole column
   * text.
   */
  labelledUntil?: number;
  /** The order of dates, if the header or a title spells out one. */
  dateOrder?: DateOrder;
  notes: string[];
}

const NO_HEADER =
  'this looks like data, so the columns are named c1, c2 and so on. If it names them, give --header.';
const NUMERIC_HEADER =
  'this was taken for the header, though it holds numbers. If it is data, give --no-header.';
const ONE_COLUMN =
  "this was taken to name one column with decimal commas. If there are two, give --delimiter ','.";
const SAMPLE_BYTES = 2 ** 14;
/**
 * Looking for the totals below each part of a table reads it again, so stop past this many parts.
 */
const MAX_PARTS_WITH_TOTALS = 64;

/** Cleans a header cell. NumPy's "# " before the first name goes, but "# of items" stays. */
const nameOf = (cell: string, c: number): string =>
  unescapeFormula((c === 0 ? cell.replace(/^#\s+(?!of\b)(?=\S)/, '') : cell).normalize());

const firstRowsOf = (file: DelimitedSource, start: number, end: number): TextRow[] =>
  firstTextRows(textRows(file, rowChunks(file, start, end)));

/** Returns the number of lines above the data of an EnergyPlus weather file, and 0 for any other. */
function epwTitleLines(rows: TextRow[]): number {
  const keywords = rows.slice(0, 8).map(({ cells }) => cells[0]?.toUpperCase());
  return keywords[0] === 'LOCATION' ? keywords.indexOf('DATA PERIODS') + 1 : 0;
}

function spelledOrderOf(rows: TextRow[]): DateOrder | undefined {
  const orders = new Set(
    rows.flatMap(({ cells }) => cells.flatMap((cell) => spelledDateOrder(cell) ?? [])),
  );
  return orders.size === 1 ? [...orders][0] : undefined;
}

/** Returns what `blankSkipped` needs to find the header and its titles where the file repeats them. */
function repeatSkips({ source }: DelimitedSource, header: TextRow, above: TextRow[]): Skips {
  const { offset } = above[0];
  const { end } = above[above.length - 1];
  const bytes = firstBytes(textChunks(source, offset, end + SAMPLE_BYTES), Infinity);
  const lineOf = (row: TextRow): string => lineAt(bytes, row.offset - offset, row.end - offset);
  return {
    ranges: [],
    header: lineOf(header),
    anchor: rarestByte(lineOf(header), bytes.subarray(end - offset)),
    lines: above.filter((row) => !isEmpty(row)).map(lineOf),
  };
}

/** Returns the cells of the row at `start` as they are written, and the offset after it. */
function writtenRow(
  file: DelimitedSource,
  start: number,
): { cells: ReturnType<CellScanner['row']>; end: number } {
  const [chunk] = rowChunks(file, start, Infinity);
  if (!chunk) return { cells: [], end: start };
  const scanner = new CellScanner(file);
  const cells = scanner.row(chunk);
  return { cells, end: chunk.offset + scanner.at };
}

const quotesText = (
  { delimiter }: DelimitedSource,
  { cells }: ReturnType<typeof writtenRow>,
): boolean =>
  cells.some(
    ({ text, inQuotes }) =>
      inQuotes && !text.includes('|') && !needsQuotes(text, String.fromCharCode(delimiter)),
  );

/** Takes the first row for the header and every later one for data. */
function strictLayout(file: DelimitedSource, rows: TextRow[], settings: ReadSettings): CsvLayout {
  const filled = rows.filter((row) => !isEmpty(row));
  const first = writtenRow(file, (filled[0] ?? rows[0]).offset);
  const hasHeader = settings.header !== false;
  const names = first.cells.map(({ text }) =>
    settings.escapeFormulas === false ? text : unescapeFormula(text),
  );
  return {
    ...file,
    header: hasHeader ? names : undefined,
    quotesText: quotesText(file, first) || quotesText(file, writtenRow(file, first.end)),
    width: names.length,
    profile: profileRows(
      filled.length > 0 ? filled : [{ ...rows[0], cells: names }],
      new MissingValues(settings.missing),
    ),
    start: hasHeader ? first.end : rows[0].offset,
    end: Infinity,
    skips: { ranges: [], anchor: 0, lines: [] },
    notes: file.source.notes,
  };
}

/** Reads the header whose main row is at `index` into the layout. */
function addHeader(
  layout: CsvLayout,
  rows: TextRow[],
  index: number,
  settings: ReadSettings,
): void {
  const { source, profile, notes } = layout;
  const main = rows[index];
  const missing = new MissingValues(settings.missing);
  // Anything fits a column that the user declared as text.
  const declared = declaredFields(main.cells, settings);
  const isTyped = profile.isTyped.map((typed, c) => typed && declared[c]?.type !== 'string');
  const found =
    settings.types === 'string'
      ? []
      : rowsBelowHeader(rows, index, { ...profile, isTyped }, missing);
  const isData = (row: TextRow): boolean =>
    hasLabel(row, profile) || (skipsBadRows(settings) && !isMostlyUnits(row));
  const below = found.some(isData) ? found.slice(0, found.findIndex(isData)) : found;
  if (found.some((row) => hasLabel(row, profile)) && !skipsBadRows(settings))
    layout.labelledUntil = found[found.length - 1].end;
  layout.quotesText = [main.offset, main.end].some((at) =>
    quotesText(layout, writtenRow(layout, at)),
  );
  const onlyUnits = below.every((row) => isMostlyUnits(row) || isUnderline(row));
  // In a text file, a row whose first cell is filled, with at most units below it, is the whole
  // header. In a sheet, merged cells above it may still name groups of columns.
  const standsAlone = onlyUnits && main.cells[0] !== '' && source.unit === 'line';
  const names = standsAlone
    ? main.cells
    : combineNames(main, [...rowsAboveHeader(rows, index), ...below]);
  notes.push(...skippedRowsNote(source, below, onlyUnits ? 'units' : 'more rows of the header'));
  const data = rows.slice(index + 1 + below.length).filter((row) => !isEmpty(row));
  // Names beyond the widest row are dropped, unless spaces divide the cells: there the surplus may
  // come from a name such as "Wind speed", and dropping the last would mislabel columns.
  const widest = data.reduce((most, { cells }) => Math.max(most, cells.length), 0);
  const isShort =
    layout.delimiter !== SPACE && data.length > 1 && widest === profile.isTyped.length;
  const spare = isShort ? names.slice(widest).filter(Boolean) : [];
  if (spare.length > 0) {
    notes.push(
      `${locationOf(source, main.offset)}: no row has a cell for ${spare.slice(0, 5).map(quoted).join(', ')}` +
        `${spare.length > 5 ? ' and more' : ''}, so that is no column.`,
    );
  }
  layout.header = (spare.length > 0 ? names.slice(0, widest) : names).map(nameOf);
  layout.width = layout.header.length;
  layout.start = (below.at(-1) ?? main).end;
  // In a table of nothing but text, a row that equals the header may well be data.
  if (settings.types !== 'string' && countTypedCells(main, profile, missing).texts > 0)
    layout.skips = repeatSkips(layout, main, rows.slice(0, index + 1 + below.length));
}

/** Skips what lies between the parts of a table, with the totals of each part but the last. */
function addGaps(layout: CsvLayout, { parts }: ChosenTable, settings: ReadSettings): void {
  const findsTotals = parts.length <= MAX_PARTS_WITH_TOTALS && settings.skipFooter === undefined;
  for (const [i, { start, end }] of parts.slice(0, -1).entries()) {
    const from = Math.max(start, layout.start);
    const footer = findsTotals ? findFooter({ ...layout, start: from, end }, settings) : null;
    layout.notes.push(...(footer?.notes ?? []));
    layout.skips.ranges.push([footer?.end ?? end, parts[i + 1].start]);
  }
}

/** Detects a file's delimiter, main table, titles and header. It returns null if there are no rows. */
export function detectLayout(opened: TextSource, settings: ReadSettings): CsvLayout | null {
  const from = offsetAfterLines(opened, settings.skipLines);
  const source = withEscapes(opened, from, settings);
  const { delimiter, oneColumn } = detectDelimiter(source, from, settings);
  const file = { source, delimiter };
  const top = firstRowsOf(file, from, Infinity);
  const isStrict = settings.strict && settings.table === undefined;
  // With no header to wait for, rows of missing values are all that a file needs.
  if (isStrict && settings.header === false ? top.length === 0 : top.every(isEmpty)) return null;
  if (isStrict) return strictLayout(file, top, settings);
  const stated = epwTitleLines(top.slice(0, -1));
  const table = chooseTable(file, top.slice(stated), settings);
  const [{ start, end }] = table.parts;
  const firstText = top.find((row) => !isEmpty(row)) as TextRow;
  const isWhole = start <= firstText.offset && end === Infinity;
  const rows = isWhole ? top : firstRowsOf(file, start, end);
  const missing = new MissingValues(settings.missing);
  const profile = profileRows(
    rows.filter((row) => !isEmpty(row)),
    missing,
  );
  const noTitles = settings.skipLines !== undefined && start <= firstText.offset;
  const { index, isHeader } = findFirstRow(rows, profile, missing, noTitles);
  const firstRow = rows[index];
  const titles = [...top.slice(0, stated), ...rows.slice(0, index)];
  const layout: CsvLayout = {
    ...file,
    profile,
    width: profile.isTyped.length,
    start: firstRow.offset,
    end: table.parts[table.parts.length - 1].end,
    skips: { ranges: [], anchor: 0, lines: [] },
    notes: [
      ...source.notes,
      ...table.notes,
      ...skippedRowsNote(source, titles, 'a title (see --skip-lines)'),
    ],
  };
  const note = (text: string): number =>
    layout.notes.push(`${locationOf(source, firstRow.offset)}: ${text}`);
  if (oneColumn && !settings.decimal) note(ONE_COLUMN);
  if (settings.header === undefined) {
    if (!isHeader) note(NO_HEADER);
    else if (countTypedCells(firstRow, profile, missing).values > 0) note(NUMERIC_HEADER);
  }
  if (settings.header ?? isHeader) addHeader(layout, rows, index, settings);
  addGaps(layout, table, settings);
  layout.dateOrder = spelledOrderOf(rows.filter(({ offset }) => offset < layout.start));
  return layout;
}

/** Makes the context in which the types of these files' columns are inferred. */
export function csvInference(
  context: ReadContext,
  layouts: CsvLayout[],
  byFile: (CsvLayout | null)[],
): InferenceContext {
  const inference = inferenceContextOf(
    context,
    byFile.map((layout) => (layout ?? layouts[0]).source),
  );
  const orders = new Set(layouts.map(({ dateOrder }) => dateOrder));
  return {
    ...inference,
    // Semicolons are what spreadsheets write where the comma is the decimal mark.
    defaultMark: layouts.some(({ delimiter }) => delimiter === SEMICOLON) ? undefined : '.',
    isUnnamed: layouts.some(({ header }) => !header),
    quotesText: layouts.every((layout) => layout.quotesText),
    allowsDecimalComma: layouts.some(({ delimiter }) => delimiter !== COMMA),
    spelledOrder: orders.size === 1 ? layouts[0].dateOrder : undefined,
  };
}
