// Finds where the table ends: above totals and legends.
import { Missing } from '../cells/missing.js';
import { isValue } from '../cells/tally.js';
import type { Settings } from '../options.js';
import type { Chunk } from '../text/lines.js';
import { fitOf, type Head, isRemark, leftOut } from './head.js';
import { rowChunks } from './quotes.js';
import { type TextRow, textRows } from './scanner.js';

/** How much of a file's end is searched for a footer, at least. */
export const TAIL_BYTES = 2 ** 16;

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

const labelOf = ({ cells }: TextRow): string => cells.find((cell) => cell !== '') ?? '';

function isFooter(rows: TextRow[], index: number, head: Head, missing: Missing): boolean {
  const row = rows[index];
  const label = labelOf(row);
  if (row.cells.length === 0) return true;
  if (missing.has(label) || isValue(label)) return false;
  const { values, texts } = fitOf(row, head.valued, missing);
  if (TOTAL.test(label)) {
    // A label that comes up in the table itself is a category like any other.
    const alone = rows.findIndex((other) => labelOf(other) === label) === index;
    return texts > 0 || (values > 0 && alone && (index > 1 || /total/i.test(label)));
  }
  const narrow = row.cells.length < Math.min(head.width, head.valued.length);
  if (isRemark(row) && (texts > 0 || narrow)) return true;
  if (values > 0) return false;
  const filled = row.cells.filter((cell) => cell !== '').length;
  let top = index;
  while (top > 0 && index - top < 30 && rows[top].cells.length > 0) top--;
  const setApart =
    rows[top].cells.length === 0 &&
    rows.slice(top, index).every((above) => fitOf(above, head.valued, missing).values === 0);
  if (filled > 1 || head.width === 1)
    return (texts > 0 || narrow) && (setApart || LEGEND.test(label));
  // One cell of text: a legend, unless it may be a row whose other cells are missing or cut off.
  return (
    LEGEND.test(label) ||
    (texts > 0 && /\s/.test(label)) ||
    (setApart && (narrow || texts > 0)) ||
    (narrow && /\s/.test(label))
  );
}

/** The offset at which a file's data ends, and notes on what stands below. */
export function readFoot(
  head: Head,
  from: number,
  settings: Settings,
): { end: number; notes: string[] } {
  const { skipFooter } = settings;
  if (skipFooter === 0) return { end: Infinity, notes: [] };
  const rows = lastRows(head, from, skipFooter === undefined ? TAIL_BYTES : Infinity);
  const missing = new Missing(settings.missing);
  let top = rows.findLastIndex(({ cells }) => cells.length > 0) + 1;
  if (skipFooter !== undefined) top = Math.max(0, top - skipFooter);
  else while (top > 0 && isFooter(rows, top - 1, head, missing)) top--;
  const notes = skipFooter
    ? []
    : leftOut(head.source, rows.slice(top), 'totals or a legend (see --skip-footer)');
  return { end: rows[top]?.offset ?? Infinity, notes };
}
