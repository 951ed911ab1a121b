// Finds where the table ends: above totals and legends.
import { Missing } from '../cells/missing.js';
import { isValue } from '../cells/tally.js';
import type { Settings } from '../options.js';
import type { Chunk } from '../text/lines.js';
import type { Head } from './head.js';
import { rowChunks } from './quotes.js';
import { type TextRow, textRows } from './scanner.js';
import { filledCells, fitOf, isEmpty, isRemark, leftOut } from './shape.js';

/** How much of a file's end is searched for a footer, at least. */
export const tailBytes = ({ skipFooter = 0 }: Settings): number => 2 ** 16 + 4096 * skipFooter;

const LEGEND_ROWS = 30;
const TOTAL =
  /^((grand |sub-?)?total[se]?|sum(me|a)?|gesamt(summe)?|insgesamt|totaal|somme|average|mean|итого|合计|合計|总计)\s*:?$/i;
const LEGEND = /^(\*|©|\(c\)|(sources?|notes?|legend|quelle|generated|exported|copyright)\b.*\s)/i;

/** The rows of the end of a file, given that one begins at `from`. */
function lastRows(head: Head, from: number, bytes: number): TextRow[] {
  const chunks: Chunk[] = [];
  for (const chunk of rowChunks(head, from, Infinity)) {
    chunks.push(chunk);
    while (chunks.length > 1 && chunk.offset + chunk.bytes.length - chunks[1].offset >= bytes)
      chunks.shift();
  }
  return [...textRows(head, chunks)];
}

const labelOf = (row: TextRow): string => filledCells(row)[0] ?? '';

/** Whether an empty row stands between this row and the last one with values. */
function isSetApart(rows: TextRow[], index: number, head: Head, missing: Missing): boolean {
  const above = rows.slice(Math.max(0, index - LEGEND_ROWS), index);
  const nearest = above.findLast(
    (row) => isEmpty(row) || fitOf(row, head.shape, missing).values > 0,
  );
  return nearest !== undefined && isEmpty(nearest);
}

function isFooter(rows: TextRow[], index: number, head: Head, missing: Missing): boolean {
  const row = rows[index];
  const label = labelOf(row);
  if (isEmpty(row)) return true;
  if (missing.has(label) || isValue(label)) return false;
  const { values, texts } = fitOf(row, head.shape, missing);
  if (TOTAL.test(label)) {
    // A label that comes up in the table itself is a category like any other.
    const alone = rows.findIndex((other) => labelOf(other) === label) === index;
    return texts > 0 || (values > 0 && alone && index > 1);
  }
  const misfit = texts > 0 || row.cells.length < Math.min(head.width, head.shape.valued.length);
  if (misfit && isRemark(row)) return true;
  if (values > 0) return false;
  const apart = isSetApart(rows, index, head, missing);
  if (filledCells(row).length > 1 || head.width === 1)
    return misfit && (apart || LEGEND.test(label));
  // One word alone may be a row that is cut off, and one that fits a row of missing values.
  return LEGEND.test(label) || (misfit && (apart || /\s/.test(label)));
}

/** The offset at which a file's data ends, and notes on what stands below. */
export function readFoot(
  head: Head,
  from: number,
  settings: Settings,
): { end: number; notes: string[] } {
  const { skipFooter } = settings;
  if (skipFooter === 0) return { end: Infinity, notes: [] };
  const rows = lastRows(head, from, tailBytes(settings));
  const missing = new Missing(settings.missing);
  let top = rows.findLastIndex((row) => !isEmpty(row)) + 1;
  if (skipFooter !== undefined) top = Math.max(0, top - skipFooter);
  else while (top > 0 && isFooter(rows, top - 1, head, missing)) top--;
  const notes = skipFooter
    ? []
    : leftOut(head.source, rows.slice(top), 'totals or a legend (see --skip-footer)');
  return { end: rows[top]?.offset ?? Infinity, notes };
}
