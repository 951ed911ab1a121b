// Finds where the table begins: past titles, at its header if it has one.
import { quoted } from '../../display.js';
import { Missing } from '../cells/missing.js';
import { isValue } from '../cells/tally.js';
import { unguardFormula } from '../cells/values.js';
import type { Settings } from '../options.js';
import { afterLines, lineNumber, placeOf } from '../text/lines.js';
import type { Source } from '../text/source.js';
import { findDelimiter, firstTextRows, usualRows } from './delimiter.js';
import { type Delimited, rowChunks } from './quotes.js';
import { type TextRow, textRows } from './scanner.js';

/** A delimited file whose layout is known down to its first row of data. */
export interface Head extends Delimited {
  /** The header's cells. Absent where there is no header. */
  header?: string[];
  /** The cells of a row. It is 0 in a file with no rows. */
  width: number;
  /** Which columns hold numbers, dates or booleans, as opposed to text. */
  valued: boolean[];
  /** The offset of the first row of data. */
  start: number;
  notes: string[];
}

const UNIT =
  /^(\[.*\]|\(.*\)|.*[%°/²³].*|-+|[kmgµ]?(wh?|v|a|m|g|s|pa|j|hz|l)|hpa|m?bar|[cfkh]|deg\w*|min|pp[mb]|pcs|eur|usd|[$€£]|units?|utc|[ymdhs]{2,4}([-:. ][ymdhs]{2,4})+)$/i;

const filledCells = ({ cells }: TextRow): string[] => cells.filter((cell) => cell !== '');

/** Whether a row begins like "# exported today" or "Latitude:". */
export const isRemark = ({ cells }: TextRow): boolean =>
  /^(#(?!n\/a$)|\/\/|```)|:$/i.test(cells[0] ?? '');

/** How many of a row's cells in columns of values are values, and how many are text. */
export function fitOf(
  { cells }: TextRow,
  valued: boolean[],
  missing: Missing,
): { values: number; texts: number } {
  const present = cells.filter((cell, c) => valued[c] && !missing.has(cell));
  const values = present.filter(isValue).length;
  return { values, texts: present.length - values };
}

function valuedColumns(usual: TextRow[], missing: Missing): boolean[] {
  const body = usual.slice(Math.floor(usual.length / 2)).slice(-30);
  return usual[0].cells.map((_, c) => {
    const present = body.map(({ cells }) => cells[c]).filter((cell) => !missing.has(cell));
    return present.length > 0 && present.filter(isValue).length * 2 >= present.length;
  });
}

/** The position of the header among the rows above the first that is surely data, or -1. */
function headerAmong(above: TextRow[], used: number, valued: boolean[], missing: Missing): number {
  let best = { index: -1, score: 0 };
  let gap = false;
  for (const [index, row] of above.entries()) {
    gap ||= row.cells.length === 0;
    const filled = filledCells(row);
    // pandas leaves the name of its index empty.
    const wide = filled.length * 2 > used || (row.cells[0] === '' && filled.length === used - 1);
    const comment =
      isRemark(row) && (row.cells.length !== valued.length || index < above.length - 1);
    if (!wide || comment || filled.length === 0 || /^"?sep=/i.test(row.cells[0])) continue;
    if (
      valued.includes(true) &&
      fitOf(row, valued, missing).texts === 0 &&
      filled.length <= used &&
      !filled.every((cell) => !isValue(cell))
    )
      continue;
    const score = new Set(filled.filter((cell) => !isValue(cell))).size;
    // Of two equal rows the upper is the header, unless an empty row sets it apart as a title.
    if (score > best.score || (score === best.score && gap)) {
      best = { index, score };
      gap = false;
    }
  }
  return best.index;
}

function isUnits(row: TextRow | undefined, valued: boolean[], missing: Missing): row is TextRow {
  if (!row) return false;
  const { values, texts } = fitOf(row, valued, missing);
  const filled = filledCells(row);
  const units = filled.filter((cell) => UNIT.test(cell));
  return (
    values === 0 &&
    texts > 0 &&
    units.length * 2 >= filled.length &&
    units.some((cell) => cell[0] !== '-')
  );
}

/** A note on rows that are not read as data. */
export function leftOut(source: Source, rows: TextRow[], what: string): string[] {
  const filled = rows.filter(({ cells }) => cells.length > 0);
  if (filled.length === 0) return [];
  const first = lineNumber(source, filled[0].offset);
  const lines =
    filled.length > 1
      ? `lines ${first} to ${lineNumber(source, filled[filled.length - 1].offset)}`
      : `line ${first}`;
  return [
    `${source.file.path}, ${lines}: not read as data, but taken for ${what}: ${quoted(filledCells(filled[0]).join(' '))}`,
  ];
}

/** The position of the table's first row, and whether that is a header. */
function findTop(
  rows: TextRow[],
  valued: boolean[],
  missing: Missing,
  settings: Settings,
): [number, boolean] {
  const usual = usualRows(rows);
  const used = valued.filter((_, c) =>
    usual.slice(usual.length >> 1).some(({ cells }) => cells[c] !== ''),
  ).length;
  const first = rows.findIndex(({ cells }) => cells.length > 0);
  const isData = (row: TextRow): boolean => {
    const { values, texts } = fitOf(row, valued, missing);
    return (
      values > 0 &&
      texts === 0 &&
      row.cells.length >= used &&
      filledCells(row).length * 2 >= used &&
      !isRemark(row)
    );
  };
  const data = rows.findIndex(isData);
  if (data < 0 && !valued.includes(true)) {
    const wide = rows.findIndex(
      (row) =>
        row.cells.length >= used &&
        filledCells(row).length * 2 > used &&
        !(isRemark(row) && row.cells.length !== valued.length),
    );
    return [
      settings.skipLines === undefined ? Math.max(first, wide) : first,
      settings.header ?? true,
    ];
  }
  const above = rows.slice(0, data < 0 ? rows.indexOf(usual[usual.length - 1]) + 1 : data);
  if (settings.skipLines !== undefined) {
    const named = headerAmong(above.slice(first, first + 1), used, valued, missing) === 0;
    return [first, settings.header ?? named];
  }
  const header = headerAmong(above, used, valued, missing);
  if (header >= 0) return [header, settings.header ?? true];
  // A row that begins with a value is data, however odd: reading will say what is wrong with it.
  const odd = above.findIndex(
    (row) =>
      row.cells.length > 0 &&
      !isRemark(row) &&
      (isValue(filledCells(row)[0] ?? '') ||
        fitOf(row, valued, missing).values > 0 ||
        filledCells(row).every((cell) => missing.has(cell))),
  );
  return [odd >= 0 ? odd : Math.max(first, data), settings.header ?? false];
}

/** Works out a file's delimiter, titles and header. */
export function readHead(source: Source, settings: Settings): Head {
  const from = afterLines(source, settings.skipLines);
  const file = { source, delimiter: findDelimiter(source, from, settings) };
  const rows = firstTextRows(textRows(file, rowChunks(file, from, Infinity)));
  const filled = rows.filter(({ cells }) => cells.length > 0);
  if (filled.length === 0) return { ...file, width: 0, valued: [], start: from, notes: [] };
  const missing = new Missing(settings.missing);
  const valued = valuedColumns(usualRows(filled), missing);
  const [top, named] = findTop(rows, valued, missing, settings);
  const notes = [
    ...source.notes,
    ...leftOut(source, rows.slice(0, top), 'a title (see --skip-lines)'),
  ];
  const place = placeOf(source, rows[top].offset);
  if (!named) {
    if (settings.header === undefined)
      notes.push(
        `${place}: this looks like data, so the columns are named c1, c2 and so on. If it names them, give --header.`,
      );
    return { ...file, width: valued.length, valued, start: rows[top].offset, notes };
  }
  if (settings.header === undefined && fitOf(rows[top], valued, missing).values > 0) {
    notes.push(
      `${place}: this was taken for the header, though it holds numbers. If it is data, give --no-header.`,
    );
  }
  const header = rows[top].cells.map((name, c) =>
    unguardFormula((c === 0 ? name.replace(/^#\s+(?=\S)/, '') : name).normalize()),
  );
  const next = rows[top + 1];
  const units = settings.types !== 'string' && isUnits(next, valued, missing) ? [next] : [];
  notes.push(...leftOut(source, units, 'units'));
  return {
    ...file,
    header,
    width: header.length,
    valued,
    start: (units[0] ?? rows[top]).end,
    notes,
  };
}
