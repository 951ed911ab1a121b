// The ways in which reading can change a value, and the notes that say so. Any row may hold such a
// value, so the tasks that parse the rows report them.
import { quoted } from '../../rdd/internal/common.js';
import { type DeferredColumn, isDeferred } from './deferred.js';
import type { EncodedColumn } from './encoded.js';

const AS_MISSING = 'was read as a missing value.';

/** How the note on each kind of change ends. It begins with the cell. */
export const CHANGES = {
  // A spreadsheet may show zero, and not a gap, as a dash.
  placeholder: AS_MISSING,
  marker: `${AS_MISSING} If it is text, give --strict.`,
  emptyText: `${AS_MISSING} If it is text, give --strict.`,
  blankRow:
    'begins a row with no other value, and was read as missing, which is what writeCsv and pandas ' +
    'mean by it. If another program wrote it, it may be an empty text.',
  emptyRow: 'is empty. Empty rows are skipped.',
  longDecimal:
    'has more digits than a number keeps, and was rounded. To keep them, declare the column as string.',
  fineTime:
    'is finer than a millisecond. Functions see it rounded down to one, and the writers keep every digit.',
};

/** A kind of change. A table gets one note on each at most. */
export type Change = keyof typeof CHANGES;

/** Reports the first change of each kind that a task makes. */
export class CellChanges {
  /** The file that is being read. */
  path = '';
  readonly #noted: Set<string>;
  readonly #notify: (kind: Change, note: string) => void;

  /** `noted` are the kinds that had their note when the table was opened. */
  constructor(
    noted: Iterable<string> = [],
    notify: (kind: Change, note: string) => void = () => {},
  ) {
    this.#noted = new Set(noted);
    this.#notify = notify;
  }

  /** Whether this kind still lacks a note, and so is worth the cost of looking for. */
  isWanted(kind: Change): boolean {
    return !this.#noted.has(kind);
  }

  /** Reports a change to what `subject` names. */
  add(kind: Change, subject: string): void {
    if (this.isWanted(kind)) this.#notify(kind, `${subject} ${CHANGES[kind]}`);
    this.#noted.add(kind);
  }

  /** Reports a change to a cell of the current file. */
  addCell(kind: Change, column: string, text: string): void {
    if (this.isWanted(kind))
      this.add(kind, `${this.path}, column ${quoted(column)}: ${quoted(text)}`);
  }

  /** Returns the column, and reports if it has a time finer than a millisecond, once it is decoded. */
  watchTimes<Cells extends EncodedColumn | DeferredColumn>(cells: Cells, name: string): Cells {
    if (!this.isWanted('fineTime')) return cells;
    if (isDeferred(cells))
      return { ...cells, read: (...args) => this.watchTimes(cells.read(...args), name) };
    if (cells.type === 'time' && cells.remainders?.some(Boolean))
      this.add('fineTime', `A time in the column ${quoted(name)}`);
    return cells;
  }
}
