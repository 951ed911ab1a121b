import { unescapeFormula } from '../../column/cell-text.js';
import { MissingValues } from '../../column/missing-values.js';
import type { InferenceContext } from '../../inference/column-specs.js';
import type { ReadSettings } from '../scan/options.js';
import type { ReadContext } from '../scan/scan.js';
import { locationOf, offsetAfterLines } from '../text/lines.js';
import type { TextSource } from '../text/source.js';
import { inferenceContextOf } from '../text/splits.js';
import { detectDelimiter } from './delimiter.js';
import { findFirstRow, isUnitsRow } from './header.js';
import { type DelimitedSource, rowChunks } from './quotes.js';
import {
  countTypedCells,
  firstTextRows,
  isEmpty,
  profileRows,
  type RowProfile,
  skippedRowsNote,
} from './row-profile.js';
import { textRows } from './scanner.js';
import type { Skips } from './skips.js';

/** A delimited file's delimiter, header and row profile, and where its data starts. */
export interface CsvLayout extends DelimitedSource {
  /** The column names as written. It is absent if the file has no header. */
  header?: string[];
  /** The number of cells in a row. */
  width: number;
  profile: RowProfile;
  /** The offset of the first row of data. */
  start: number;
  skips: Skips;
  notes: string[];
}

const NO_HEADER =
  'this looks like data, so the columns are named c1, c2 and so on. If it names them, give --header.';
const NUMERIC_HEADER =
  'this was taken for the header, though it holds numbers. If it is data, give --no-header.';
const ONE_COLUMN =
  "this was taken to name one column with decimal commas. If there are two, give --delimiter ','.";

/** Cleans a header cell. NumPy's "# " before the first name goes, but "# of items" stays. */
const nameOf = (cell: string, c: number): string =>
  unescapeFormula((c === 0 ? cell.replace(/^#\s+(?!of\b)(?=\S)/, '') : cell).normalize());

/** Detects a file's delimiter, titles and header. It returns null for a file with no rows. */
export function detectLayout(source: TextSource, settings: ReadSettings): CsvLayout | null {
  const from = offsetAfterLines(source, settings.skipLines);
  const { delimiter, oneColumn } = detectDelimiter(source, from, settings);
  const file = { source, delimiter, skips: { ranges: [], anchor: 0, lines: [] } };
  const rows = firstTextRows(textRows(file, rowChunks(file, from, Infinity)));
  if (rows.every(isEmpty)) return null;
  const missing = new MissingValues(settings.missing);
  const profile = profileRows(
    rows.filter((row) => !isEmpty(row)),
    missing,
  );
  const { index, isHeader } = findFirstRow(
    rows,
    profile,
    missing,
    settings.skipLines !== undefined,
  );
  const [firstRow, next] = rows.slice(index);

  const titles = skippedRowsNote(source, rows.slice(0, index), 'a title (see --skip-lines)');
  const notes = [...source.notes, ...titles];
  const note = (text: string): number =>
    notes.push(`${locationOf(source, firstRow.offset)}: ${text}`);
  if (oneColumn && !settings.decimal) note(ONE_COLUMN);
  if (settings.header === undefined) {
    if (!isHeader) note(NO_HEADER);
    else if (countTypedCells(firstRow, profile, missing).values > 0) note(NUMERIC_HEADER);
  }
  if (!(settings.header ?? isHeader)) {
    return { ...file, profile, notes, width: profile.isTyped.length, start: firstRow.offset };
  }
  const units = next && settings.types !== 'string' && isUnitsRow(next, profile, missing);
  if (units) notes.push(...skippedRowsNote(source, [next], 'units'));
  const header = firstRow.cells.map(nameOf);
  return {
    ...file,
    profile,
    notes,
    header,
    width: header.length,
    start: (units ? next : firstRow).end,
  };
}

/** Makes the context in which the types of these files' columns are inferred. */
export function csvInference(context: ReadContext, layouts: CsvLayout[]): InferenceContext {
  const inference = inferenceContextOf(
    context,
    layouts.map(({ source }) => source),
  );
  // Semicolons are what spreadsheets write where the comma is the decimal mark.
  if (layouts.some(({ delimiter }) => delimiter === 59)) inference.defaultMark = undefined;
  return inference;
}
