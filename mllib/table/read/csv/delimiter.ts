import { DataError } from '../../errors.js';
import { isValue } from '../cells/tally.js';
import { parseNumber } from '../cells/values.js';
import type { Settings } from '../options.js';
import { type Chunk, lineChunks } from '../text/lines.js';
import type { Source } from '../text/source.js';
import { SPACE } from './quotes.js';
import { type TextRow, textRows } from './scanner.js';

const COMMA = 44;
/** In the order in which they win a tie: a comma between digits may be a decimal mark. */
const CANDIDATES = [...'\t;|, '].map((char) => char.charCodeAt(0));
const ROWS = 300;
const CELLS = 100_000;

/** The first rows: enough to get past titles, and few where rows are very wide. */
export function firstTextRows(rows: Iterable<TextRow>): TextRow[] {
  const taken: TextRow[] = [];
  let filled = 0;
  let cells = 0;
  for (const row of rows) {
    // One empty row says as much as a run of them.
    if (row.cells.length > 0 || taken.at(-1)?.cells.length !== 0) taken.push(row);
    if (row.cells.length > 0) filled++;
    cells += row.cells.length;
    if (filled >= ROWS || (cells > CELLS && filled >= 8)) break;
  }
  return taken;
}

/** The rows of the width that holds the most cells. One cell counts only if no row has more. */
export function usualRows(rows: TextRow[]): TextRow[] {
  const counts = new Map<number, number>();
  for (const { cells } of rows) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const weight = ([width, count]: [number, number]): number =>
    count > 1 ? count * (width - 1) : 0;
  const last = rows.findLast(({ cells }) => cells.length > 1)?.cells.length ?? 1;
  const [width] = [...counts].reduce((a, b) => (weight(b) > weight(a) ? b : a), [last, 1]);
  return rows.filter(({ cells }) => cells.length === width);
}

const isNumber = (cell: string): boolean =>
  (parseNumber(cell, '.', false) ?? parseNumber(cell, ',', false)) !== undefined;

/** How many rows a delimiter splits alike, plus the share of values among their cells; or 0. */
function scoreOf(rows: TextRow[], delimiter: number): number {
  const usual = usualRows(rows);
  if (usual.length === 0 || usual[0].cells.length < 2) return 0;
  const cells = usual
    .slice(-10)
    .flatMap((row) => row.cells.slice(0, 50))
    .filter((cell) => cell !== '');
  const share = cells.filter(delimiter === SPACE ? isNumber : isValue).length / (cells.length + 1);
  const fits =
    delimiter === SPACE
      ? share > 0.5 || (share > 0 && usual.length === rows.length)
      : usual.length * 2 >= rows.length || (share > 0 && usual.length > 1);
  return fits ? usual.length + share : 0;
}

/** Finds the delimiter of the text from `start` on. */
export function findDelimiter(source: Source, start: number, settings: Settings): number {
  if (settings.delimiter !== undefined) return settings.delimiter.charCodeAt(0);
  const head: Chunk[] = [];
  for (const chunk of lineChunks(source, start, Infinity)) {
    if (head.push(chunk) === 2 || chunk.bytes.length > 2 ** 19) break;
  }
  const stated = /^"?sep=([\t;|,:])"?\s*[\r\n]/i.exec(
    head[0]?.bytes.toString('latin1', 0, 16) ?? '',
  );
  if (stated) return stated[1].charCodeAt(0);
  let best = { delimiter: COMMA, score: 0, rows: [] as TextRow[] };
  for (const delimiter of CANDIDATES) {
    if (!head.some(({ bytes }) => bytes.includes(delimiter))) continue;
    try {
      const rows = firstTextRows(textRows({ source, delimiter }, head)).filter(
        ({ cells }) => cells.length > 0,
      );
      const score = scoreOf(rows, delimiter);
      if (score > best.score) best = { delimiter, score, rows };
    } catch (error) {
      // A wrong delimiter can make quotes look broken. With the right one, reading reports them.
      if (!(error instanceof DataError)) throw error;
      if (
        error.message.includes('columns, which is the limit') &&
        delimiter !== SPACE &&
        best.score === 0
      )
        throw error;
    }
  }
  return best.delimiter === COMMA && isOneColumn(best.rows, settings)
    ? CANDIDATES[1]
    : best.delimiter;
}

/** Whether rows such as 1,5 are one column with decimal commas: one name stands above them. */
function isOneColumn([first, ...rest]: TextRow[], { decimal }: Settings): boolean {
  if (!first || (first.cells.length > 1 && !(decimal === ',' && isNumber(first.cells.join()))))
    return false;
  return rest.every(
    ({ cells }) => parseNumber(cells.join(), ',', true) !== undefined || cells.length === 1,
  );
}
