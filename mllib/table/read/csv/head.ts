import { Missing } from '../cells/missing.js';
import { unguardFormula } from '../cells/values.js';
import type { Settings } from '../options.js';
import { afterLines, placeOf } from '../text/lines.js';
import type { Source } from '../text/source.js';
import { findDelimiter } from './delimiter.js';
import { type Delimited, rowChunks } from './quotes.js';
import { textRows } from './scanner.js';
import { firstTextRows, fitOf, isEmpty, leftOut, type Shape, shapeOf } from './shape.js';
import { findTop, isUnits } from './top.js';

/** A delimited file whose layout is known down to its first row of data. */
export interface Head extends Delimited {
  /** The header's cells. Absent where there is no header. */
  header?: string[];
  /** The cells of a row. */
  width: number;
  shape: Shape;
  /** The offset of the first row of data. */
  start: number;
  notes: string[];
}

const NO_HEADER =
  'this looks like data, so the columns are named c1, c2 and so on. If it names them, give --header.';
const ODD_HEADER =
  'this was taken for the header, though it holds numbers. If it is data, give --no-header.';
const ONE_COLUMN =
  "this was taken to name one column with decimal commas. If there are two, give --delimiter ','.";

/** NumPy puts "# " before the first name; "# of items" is a name as it is. */
const nameOf = (cell: string, c: number): string =>
  unguardFormula((c === 0 ? cell.replace(/^#\s+(?!of\b)(?=\S)/, '') : cell).normalize());

/** Works out a file's delimiter, titles and header. It gives null for a file with no rows. */
export function readHead(source: Source, settings: Settings): Head | null {
  const from = afterLines(source, settings.skipLines);
  const { delimiter, oneColumn } = findDelimiter(source, from, settings);
  const file = { source, delimiter };
  const rows = firstTextRows(textRows(file, rowChunks(file, from, Infinity)));
  if (rows.every(isEmpty)) return null;
  const missing = new Missing(settings.missing);
  const shape = shapeOf(
    rows.filter((row) => !isEmpty(row)),
    missing,
  );
  const { index, named } = findTop(rows, shape, missing, settings.skipLines !== undefined);
  const [top, next] = rows.slice(index);

  const titles = leftOut(source, rows.slice(0, index), 'a title (see --skip-lines)');
  const notes = [...source.notes, ...titles];
  const note = (text: string): number => notes.push(`${placeOf(source, top.offset)}: ${text}`);
  if (oneColumn && !settings.decimal) note(ONE_COLUMN);
  if (settings.header === undefined) {
    if (!named) note(NO_HEADER);
    else if (fitOf(top, shape, missing).values > 0) note(ODD_HEADER);
  }
  if (!(settings.header ?? named)) {
    return { ...file, shape, notes, width: shape.valued.length, start: top.offset };
  }
  const units = next && settings.types !== 'string' && isUnits(next, shape, missing);
  if (units) notes.push(...leftOut(source, [next], 'units'));
  const header = top.cells.map(nameOf);
  return { ...file, shape, notes, header, width: header.length, start: (units ? next : top).end };
}
