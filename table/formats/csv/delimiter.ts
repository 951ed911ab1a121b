import { DataError } from '../../../rdd/internal/common.js';
import { parseNumber } from '../../column/cell-text.js';
import { isTypedValue } from '../../inference/cell-stats.js';
import { TooManyColumnsError } from '../scan/limits.js';
import type { ReadSettings } from '../scan/options.js';
import { lineChunks, type TextChunk } from '../text/lines.js';
import type { TextSource } from '../text/source.js';
import { SPACE, TAB } from './quotes.js';
import { firstTextRows, isEmpty, typicalRows } from './row-profile.js';
import { type TextRow, textRows } from './scanner.js';

/** The byte of a comma. */
export const COMMA = 44;
/** The byte of a semicolon. */
export const SEMICOLON = 59;
/** Earlier candidates win a tie. The comma is late because it may be a decimal mark. */
const CANDIDATES = [...'\t;|, '].map((char) => char.charCodeAt(0));

const isNumber = (cell: string): boolean =>
  (parseNumber(cell, '.', false) ?? parseNumber(cell, ',', false)) !== undefined;

/** How well a delimiter splits the first rows. */
interface Fit {
  /** The number of rows that it splits to the same width, or 0 if it is implausible. */
  count: number;
  /** The share of typed values among their cells. */
  share: number;
}

function fitOf(rows: TextRow[], delimiter: number): Fit {
  const typical = typicalRows(rows);
  if (typical.length === 0 || typical[0].cells.length < 2) return { count: 0, share: 0 };
  const isValue = delimiter === SPACE ? isNumber : isTypedValue;
  // With spaces, a legend below the data may split into as many words as the data has columns, so
  // count only up to the last row that has a number.
  const count =
    delimiter === SPACE
      ? typical.findLastIndex((row) => row.cells.slice(0, 50).some(isNumber)) + 1
      : typical.length;
  const cells = typical
    .slice(0, count)
    .slice(-10)
    .flatMap((row) => row.cells.slice(0, 50))
    .filter((cell) => cell !== '');
  const share = cells.filter(isValue).length / (cells.length + 1);
  const fits =
    delimiter === SPACE
      ? share > 0.5 || (share > 0 && typical.length === rows.length)
      : typical.length * 2 >= rows.length || (share > 0 && typical.length > 1);
  return fits ? { count, share } : { count: 0, share: 0 };
}

/**
 * Whether a later candidate fits better. One that cuts values in two, as a comma does to 1,5 or a
 * space to a timestamp, gives fewer typed cells, and so loses even if it splits a few more rows.
 */
function isBetter(later: Fit, earlier: Fit): boolean {
  const cutsValues = earlier.share > later.share + 0.15 && earlier.count >= later.count * 0.7;
  return !cutsValues && later.count + later.share > earlier.count + earlier.share;
}

/** Whether spaces, which include tabs, differ from tabs only above a header that has tabs. */
function splitsOnlyTitles(bySpaces: TextRow[], byTabs: TextRow[]): boolean {
  const header = byTabs.findIndex(({ cells }) => cells.length > 1);
  return (
    header > 0 &&
    !byTabs[header].cells.some(isTypedValue) &&
    byTabs.every(({ cells }, i) => i < header || cells.length === bySpaces[i]?.cells.length)
  );
}

/** Whether rows such as 1,5 are one column with decimal commas, as a header of one name implies. */
function isOneColumn(rows: TextRow[], { decimal }: ReadSettings): boolean {
  const [first, ...rest] = rows.map(({ cells }) => cells);
  const named = first?.length === 1 || (decimal === ',' && isNumber(String(first)));
  return (
    named &&
    rest.every((cells) => cells.length === 1 || parseNumber(cells.join(), ',', true) !== undefined)
  );
}

/** Whether the first line has `delimiter` only inside quoted cells, as `a,"q|r"` has the bar. */
function isOnlyInQuotes(head: string, delimiter: number): boolean {
  const [line, character] = [/^.*/.exec(head)?.[0] ?? '', String.fromCharCode(delimiter)];
  const bare = line.replace(/(?<=^|[\t;|,])("[^"]*")+(?=$|[\t;|,])/g, '');
  return line.includes(character) && !bare.includes(character);
}

/** Splits the first rows by a candidate delimiter, or returns none if it does not fit. */
function splitRows(
  source: TextSource,
  delimiter: number,
  chunks: TextChunk[],
  likeliest: boolean,
): TextRow[] {
  if (!chunks.some(({ bytes }) => bytes.includes(delimiter))) return [];
  try {
    return firstTextRows(textRows({ source, delimiter }, chunks)).filter((row) => !isEmpty(row));
  } catch (error) {
    if (!(error instanceof DataError) || (likeliest && error instanceof TooManyColumnsError))
      throw error;
    // A wrong delimiter can make quotes look broken. With the right one, reading reports them.
    return [];
  }
}

/**
 * Detects the delimiter of the text from `start` on. `oneColumn` is set if the file's commas were
 * taken for decimal marks.
 */
export function detectDelimiter(
  source: TextSource,
  start: number,
  settings: ReadSettings,
): { delimiter: number; oneColumn?: boolean } {
  if (settings.format === 'xlsx') return { delimiter: COMMA };
  if (settings.delimiter !== undefined) return { delimiter: settings.delimiter.charCodeAt(0) };
  const chunks: TextChunk[] = [];
  for (const chunk of lineChunks(source, start, Infinity)) {
    if (chunks.push(chunk) === 2 || chunk.bytes.length > 2 ** 19) break;
  }
  const head = chunks[0]?.bytes.toString('latin1', 0, 2 ** 16) ?? '';
  const declared = /^"?sep=([\t;|,:])"?\s*[\r\n]/i.exec(head);
  if (declared) return { delimiter: declared[1].charCodeAt(0) };
  let best = { delimiter: COMMA, fit: { count: 0, share: 0 }, rows: [] as TextRow[] };
  const inNames = CANDIDATES.filter((delimiter) => isOnlyInQuotes(head, delimiter));
  const others = CANDIDATES.filter((delimiter) => !inNames.includes(delimiter));
  for (const delimiter of settings.strict ? others : [...others, ...inNames]) {
    const rows = splitRows(source, delimiter, chunks, best.fit.count === 0);
    const fit = fitOf(rows, delimiter);
    if (delimiter === SPACE && best.delimiter === TAB && splitsOnlyTitles(rows, best.rows))
      continue;
    if (isBetter(fit, best.fit)) best = { delimiter, fit, rows };
  }
  if (settings.strict) {
    // Only a character that divides the header is a delimiter, and spaces never are.
    const divides = (delimiter: number): boolean =>
      delimiter !== SPACE && splitRows(source, delimiter, chunks, false)[0]?.cells.length > 1;
    return { delimiter: [best.delimiter, ...others].find(divides) ?? COMMA };
  }
  const oneColumn = best.delimiter === COMMA && isOneColumn(best.rows, settings);
  return { delimiter: oneColumn ? SEMICOLON : best.delimiter, oneColumn };
}
