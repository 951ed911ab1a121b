// Presents a sheet as CSV, so that the rules for titles, headers, totals and types hold for both.
import { DataError, quoted, UsageError } from '../../../rdd/internal/common.js';
import { findColumn } from '../../column/schema.js';
import type { TableFile } from '../scan/file-bytes.js';
import { MAX_SHEET_BYTES } from './package.js';
import { sheetRows } from './sheet-rows.js';
import { openWorkbook, type Sheet, type Workbook } from './workbook.js';

/** The sheet to read, and the number of cells to which its rows are filled up. */
export interface SheetChoice {
  kind: 'sheet';
  part: string;
  width: number;
}

/** The cells and the width of a sheet are judged by its first rows. */
const SURVEYED_CELLS = 20_000;
const SHEETS_LISTED = 12;
const CHUNK_CHARACTERS = 2 ** 16;

function survey(workbook: Workbook, { part }: Sheet): { cells: number; width: number } {
  const found = { cells: 0, width: 0 };
  for (const rows of sheetRows(workbook, part)) {
    for (const { cells } of rows) {
      found.cells += Object.keys(cells).length;
      found.width = Math.max(found.width, cells.length);
    }
    if (found.cells > SURVEYED_CELLS) break;
  }
  return found;
}

const listSheets = (sheets: Sheet[]): string =>
  sheets
    .slice(0, SHEETS_LISTED)
    .map(({ name }) => quoted(name))
    .join(', ') + (sheets.length > SHEETS_LISTED ? ' and more' : '');

/** A name wins over a position, since sheets are often named by year. */
function findSheet({ sheets, archive }: Workbook, wanted: string | number): Sheet {
  const sheet = sheets[findColumn(sheets, String(wanted))] ?? sheets[Number(wanted) - 1];
  if (sheet) return sheet;
  throw new UsageError(
    `${archive.path} has no sheet ${quoted(String(wanted))}. Its sheets are ${listSheets(sheets)}.`,
  );
}

/**
 * Chooses the sheet that `wanted` names or numbers. Without it, that is the first visible one with at
 * least a quarter of the largest one's cells, so that a cover page is passed over.
 */
export function chooseSheet(
  file: TableFile,
  wanted: string | number | undefined,
): { choice: SheetChoice; notes: string[] } {
  const workbook = openWorkbook(file);
  const candidates = wanted === undefined ? workbook.sheets : [findSheet(workbook, wanted)];
  const filled = candidates
    .map((sheet) => ({ ...sheet, ...survey(workbook, sheet) }))
    .filter(({ cells }) => cells > 0);
  const visible = filled.every(({ isHidden }) => isHidden)
    ? filled
    : filled.filter(({ isHidden }) => !isHidden);
  const sheet = visible.find(({ cells }) => visible.every((other) => other.cells <= 4 * cells));
  if (!sheet) {
    const where = wanted === undefined ? '' : ` in the sheet ${listSheets(candidates)}`;
    throw new DataError(`${file.path} holds no rows and no header${where}.`);
  }
  const note = `${file.path} has the sheets ${listSheets(filled)}. ${quoted(sheet.name)} was read. Choose another with --sheet.`;
  return {
    choice: { kind: 'sheet', part: sheet.part, width: sheet.width },
    notes: filled.length > 1 ? [note] : [],
  };
}

const csvCell = (text: string): string =>
  /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;

/** Yields a line for each row. The rows that a sheet leaves out below its first are empty ones. */
function* sheetLines(file: TableFile, { part, width }: SheetChoice): Generator<string> {
  const lineOf = (cells: string[]): string =>
    `${cells.map(csvCell).join(',')}${','.repeat(Math.max(0, width - Math.max(1, cells.length)))}\n`;
  let lastRow = 0;
  for (const rows of sheetRows(openWorkbook(file), part)) {
    for (const { number, cells } of rows) {
      const empty = lastRow > 0 ? lineOf([]) : '\n';
      while (++lastRow < number) yield empty;
      yield lineOf(cells);
    }
  }
}

/** Yields a sheet as CSV in UTF-8. */
export function* sheetText(file: TableFile, choice: SheetChoice): Generator<Buffer> {
  let size = 0;
  let text = '';
  for (const line of sheetLines(file, choice)) {
    text += line;
    if (text.length < CHUNK_CHARACTERS) continue;
    // Shared strings and far-off columns let a small sheet stand for any amount of text.
    size += text.length;
    if (size > MAX_SHEET_BYTES)
      throw new DataError(`${file.path} has a sheet of more than the limit of 1 GiB as text.`);
    yield Buffer.from(text);
    text = '';
  }
  yield Buffer.from(text);
}
