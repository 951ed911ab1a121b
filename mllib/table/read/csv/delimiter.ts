import { DataError } from '../../errors.js';
import { isValue } from '../cells/tally.js';
import { parseNumber } from '../cells/values.js';
import { TooManyColumns } from '../limits.js';
import type { Settings } from '../options.js';
import { type Chunk, lineChunks } from '../text/lines.js';
import type { Source } from '../text/source.js';
import { SPACE } from './quotes.js';
import { type TextRow, textRows } from './scanner.js';
import { firstTextRows, isEmpty, usualRows } from './shape.js';

const COMMA = 44;
const SEMICOLON = 59;
/** In the order in which they win a tie: a comma between digits may be a decimal mark. */
const CANDIDATES = [...'\t;|, '].map((char) => char.charCodeAt(0));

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

/** Whether rows such as 1,5 are one column with decimal commas: one name stands above them. */
function isOneColumn(rows: TextRow[], { decimal }: Settings): boolean {
  const [first, ...rest] = rows.map(({ cells }) => cells);
  const named = first?.length === 1 || (decimal === ',' && isNumber(String(first)));
  return (
    named &&
    rest.every((cells) => cells.length === 1 || parseNumber(cells.join(), ',', true) !== undefined)
  );
}

/** The first rows as a delimiter splits them. */
function rowsWith(source: Source, delimiter: number, head: Chunk[], likeliest: boolean): TextRow[] {
  if (!head.some(({ bytes }) => bytes.includes(delimiter))) return [];
  try {
    return firstTextRows(textRows({ source, delimiter }, head)).filter((row) => !isEmpty(row));
  } catch (error) {
    if (!(error instanceof DataError) || (likeliest && error instanceof TooManyColumns))
      throw error;
    // A wrong delimiter can make quotes look broken. With the right one, reading reports them.
    return [];
  }
}

/** Finds the delimiter of the text from `start` on. */
export function findDelimiter(
  source: Source,
  start: number,
  settings: Settings,
): { delimiter: number; oneColumn?: boolean } {
  if (settings.delimiter !== undefined) return { delimiter: settings.delimiter.charCodeAt(0) };
  const head: Chunk[] = [];
  for (const chunk of lineChunks(source, start, Infinity)) {
    if (head.push(chunk) === 2 || chunk.bytes.length > 2 ** 19) break;
  }
  const firstLine = head[0]?.bytes.toString('latin1', 0, 16) ?? '';
  const stated = /^"?sep=([\t;|,:])"?\s*[\r\n]/i.exec(firstLine);
  if (stated) return { delimiter: stated[1].charCodeAt(0) };
  let best = { delimiter: COMMA, score: 0, rows: [] as TextRow[] };
  for (const delimiter of CANDIDATES) {
    const rows = rowsWith(source, delimiter, head, best.score === 0);
    const score = scoreOf(rows, delimiter);
    if (score > best.score) best = { delimiter, score, rows };
  }
  const oneColumn = best.delimiter === COMMA && isOneColumn(best.rows, settings);
  return { delimiter: oneColumn ? SEMICOLON : best.delimiter, oneColumn };
}
