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
  groupingPoint:
    'was read with a point for thousands, as other cells have decimal commas. ' +
    "If it is a fraction, give --decimal '.'.",
  longDecimal:
    'has more digits than a number keeps, and was rounded. To keep them, declare the column as string.',
  longNested:
    'has more digits than a number keeps. Functions see it rounded, and the writers keep every digit.',
  leapSecond: 'is a leap second, and was read as the first second of the next minute.',
  fineTime:
    'is finer than a millisecond. Functions see it rounded down to one, and the writers keep every digit.',
  farTime: 'is one that no Date can hold, such as infinity. It is read, and written, as missing.',
};

/** A kind of change. */
export type Change = keyof typeof CHANGES;

/**
 * Reports a task's first change on each topic. A table gets one note on a topic, which is a kind of
 * change, and for times also their column.
 */
export class CellChanges {
  /** The offset of the row or cell that is being read. */
  offset = 0;
  /** Names an offset in the file that is being read. */
  locate: (offset: number) => string = String;
  readonly #noted: Set<string>;
  readonly #notify: (topic: string, note: string) => void;

  /** `noted` are the topics that had their note when the table was opened. */
  constructor(noted: string[], notify: (topic: string, note: string) => void) {
    this.#noted = new Set(noted);
    this.#notify = notify;
  }

  /** Whether a topic still lacks a note, and so is worth the cost of looking for. */
  isWanted(topic: string): boolean {
    return !this.#noted.has(topic);
  }

  /** Reports a change at `offset`, to a cell or else to the row. */
  add(kind: Change, cell?: { column: string; text: string }): void {
    if (!this.isWanted(kind)) return;
    const subject = cell ? `, column ${quoted(cell.column)}: ${quoted(cell.text)}` : ': this row';
    this.#report(kind, `${this.locate(this.offset)}${subject} ${CHANGES[kind]}`);
  }

  /** Reports a change to some time in a column. */
  addTime(kind: 'fineTime' | 'farTime', name: string): void {
    const topic = `${kind} ${name}`;
    if (this.isWanted(topic))
      this.#report(topic, `A time in the column ${quoted(name)} ${CHANGES[kind]}`);
  }

  /** Returns the column, and reports if it has a time finer than a millisecond, once it is decoded. */
  watchTimes<Cells extends EncodedColumn | DeferredColumn>(cells: Cells, name: string): Cells {
    if (isDeferred(cells))
      return { ...cells, read: (...args) => this.watchTimes(cells.read(...args), name) };
    if (cells.type === 'time' && cells.remainders?.some(Boolean)) this.addTime('fineTime', name);
    return cells;
  }

  #report(topic: string, note: string): void {
    this.#noted.add(topic);
    this.#notify(topic, note);
  }
}

/** For a pass whose changes another pass reports. */
export const UNREPORTED = new CellChanges(Object.keys(CHANGES), () => {});
