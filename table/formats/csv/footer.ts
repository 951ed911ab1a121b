// Detects the totals and legends below a table's data.

import { MissingValues } from '../../column/missing-values.js';
import { isTypedValue } from '../../inference/cell-stats.js';
import { type ReadSettings, skipsBadRows } from '../scan/options.js';
import { locationOf, type TextChunk } from '../text/lines.js';
import { isSplittable } from '../text/source.js';
import type { CsvLayout } from './layout.js';
import { rowChunks } from './quotes.js';
import { rowBefore } from './row-boundaries.js';
import {
  countTypedCells,
  filledCells,
  isComment,
  isEmpty,
  lacksTime,
  skippedRowsNote,
} from './row-profile.js';
import { type TextRow, textRows } from './scanner.js';
import { blankSkipped } from './skips.js';
import { hasTotalLabel, isLabelledTotal, isUntimedTotal, labelOf } from './totals.js';

/** Returns the least number of bytes at a file's end that are searched for a footer. */
const tailBytes = ({ skipFooter = 0 }: ReadSettings): number => 2 ** 16 + 4096 * skipFooter;

/** The search for a footer holds its rows in memory, so it goes back no further than this. */
const MAX_TAIL_BYTES = 2 ** 26;
/** The rows of a spreadsheet. */
const MAX_TAIL_ROWS = 2 ** 20;
const LEGEND_ROWS = 30;
const LEGEND = /^(\*|©|\(c\)|(sources?|notes?|legend|quelle|generated|exported|copyright)\b.*\s)/i;

/** Returns at least the last `bytes` bytes of a table as rows. */
function lastRows(layout: CsvLayout, bytes: number): TextRow[] {
  const { source, start, end } = layout;
  const canSeek = end === Infinity && isSplittable(source);
  const from = canSeek ? rowBefore(layout, start, source.file.size - bytes) : start;
  const chunks: TextChunk[] = [];
  for (const chunk of rowChunks(layout, from, layout.end)) {
    blankSkipped(layout, chunk);
    chunks.push(chunk);
    while (chunks.length > 1 && chunk.offset + chunk.bytes.length - chunks[1].offset >= bytes)
      chunks.shift();
  }
  return [...textRows(layout, chunks)];
}

/** Returns the rows in which a footer may be. A spreadsheet's export can end in very many empty ones. */
function tailRows(layout: CsvLayout, settings: ReadSettings): TextRow[] {
  const wanted = tailBytes(settings);
  for (let bytes = wanted; ; bytes *= 4) {
    const rows = lastRows(layout, bytes);
    const first = rows[0]?.offset ?? layout.start;
    const filled = (rows.findLast((row) => !isEmpty(row))?.end ?? first) - first;
    const isWhole = (rows.at(-1)?.end ?? first) - layout.start <= bytes;
    const isAtLimit = bytes >= MAX_TAIL_BYTES || rows.length > MAX_TAIL_ROWS;
    if (isWhole || filled >= wanted / 2 || isAtLimit) return rows;
  }
}

/** Whether an empty row stands between this row and the last one with values. */
function followsEmptyRow(
  rows: TextRow[],
  index: number,
  layout: CsvLayout,
  missing: MissingValues,
): boolean {
  const above = rows.slice(Math.max(0, index - LEGEND_ROWS), index);
  const nearest = above.findLast(
    (row) => isEmpty(row) || countTypedCells(row, layout.profile, missing).values > 0,
  );
  return nearest !== undefined && isEmpty(nearest);
}

function isFooter(
  rows: TextRow[],
  index: number,
  layout: CsvLayout,
  settings: ReadSettings,
): boolean {
  const missing = new MissingValues(settings.missing);
  const row = rows[index];
  const label = labelOf(row);
  if (isEmpty(row)) return true;
  if (isUntimedTotal(rows, index, layout)) return true;
  if (missing.has(label) || isTypedValue(label)) return false;
  const { values, texts } = countTypedCells(row, layout.profile, missing);
  if (hasTotalLabel(row)) return texts > 0 || isLabelledTotal(row, layout);
  // With `badRows`, a last row that does not fit is listed as a bad row, and not dropped as a legend.
  if (skipsBadRows(settings)) return false;
  const mismatches =
    texts > 0 || row.cells.length < Math.min(layout.width, layout.profile.isTyped.length);
  if (mismatches && isComment(row)) return true;
  if (values > 0) return false;
  const separated = followsEmptyRow(rows, index, layout, missing);
  if (filledCells(row).length > 1 || layout.width === 1)
    return mismatches && (separated || LEGEND.test(label));
  // The row has one filled cell. A lone word may be a truncated row, and a cell that fits its
  // column may be data, so it takes a further sign, such as an empty row above, to be a legend.
  return mismatches
    ? separated || /\s/.test(label) || LEGEND.test(label)
    : separated && LEGEND.test(label);
}

const lacksOnlyTime = (row: TextRow, above: TextRow | undefined, { profile }: CsvLayout): boolean =>
  lacksTime(row, profile) && above !== undefined && !lacksTime(above, profile);

/** Returns the offset at which the data ends (`layout.end` if there is no footer), and notes. */
export function findFooter(
  layout: CsvLayout,
  settings: ReadSettings,
): { end: number; notes: string[] } {
  const { skipFooter } = settings;
  if (skipFooter === 0 || (settings.strict && !skipFooter)) return { end: layout.end, notes: [] };
  const rows = tailRows(layout, settings);
  let footerStart = rows.findLastIndex((row) => !isEmpty(row)) + 1;
  if (skipFooter !== undefined) footerStart = Math.max(0, footerStart - skipFooter);
  else while (footerStart > 0 && isFooter(rows, footerStart - 1, layout, settings)) footerStart--;
  const notes = skipFooter
    ? []
    : skippedRowsNote(
        layout.source,
        rows.slice(footerStart),
        'totals or a legend (see --skip-footer)',
      );
  const last = rows[footerStart - 1];
  if (skipFooter === undefined && last && lacksOnlyTime(last, rows[footerStart - 2], layout)) {
    notes.push(
      `${locationOf(layout.source, last.offset)}: the last row has no time, and was read as data. If it holds totals, give --skip-footer.`,
    );
  }
  if (skipFooter === undefined && last && (hasTotalLabel(last) || LEGEND.test(labelOf(last)))) {
    notes.push(
      `${locationOf(layout.source, last.offset)}: the last row fits the table and is no sum of the ` +
        'others, so it was read as data. If it is none, give --skip-footer.',
    );
  }
  // Empty rows at the end are left to the reader, which notes them as it does any others.
  const end = rows.slice(footerStart).every(isEmpty) ? layout.end : rows[footerStart].offset;
  return { end, notes };
}
