// Reads the cells of a sheet as text, row by row.
import { MAX_COLUMNS } from '../scan/limits.js';
import { numberText } from './numbers.js';
import type { XmlHandler } from './package.js';
import { unescapeText, type Workbook } from './workbook.js';

/** A row that has a value. */
interface SheetRow {
  /** Its number in the sheet, from 1. */
  number: number;
  /** The text of each cell up to the last with a value. Empty cells are holes. */
  cells: string[];
}

const MAX_ROWS = 2 ** 20;

/** Returns the position from 0 of the column in a reference such as AB12. */
function columnOf(reference: string): number {
  let column = 0;
  for (let i = 0; reference.charCodeAt(i) >= 65; i++)
    column = column * 26 + (reference.charCodeAt(i) & 31);
  return column - 1;
}

class SheetHandler implements XmlHandler {
  readonly rows: SheetRow[] = [];
  readonly #workbook: Workbook;
  #row: SheetRow = { number: 0, cells: [] };
  #column = -1;
  #type = 'n';
  #style = 0;
  #isInline = false;
  #value = '';
  #formula: string | undefined;
  /** The element whose text is being read, or the one that hides its children's text. */
  #inside: 'value' | 'formula' | 'phonetic' | undefined;

  constructor(workbook: Workbook) {
    this.#workbook = workbook;
  }

  open(name: string, attributes: () => Record<string, string | undefined>): void {
    if (this.#inside === 'phonetic') return;
    if (name === 'c') {
      const { r, t = 'n', s = 0 } = attributes();
      this.#column = r ? columnOf(r) : this.#column + 1;
      this.#type = t;
      this.#style = Number(s);
      this.#value = '';
      this.#formula = undefined;
      this.#isInline = false;
    } else if (name === 'is') {
      // Some writers give an inline string's text in <v> as well.
      this.#value = '';
      this.#isInline = true;
    } else if (name === 't' || (name === 'v' && !this.#isInline)) this.#inside = 'value';
    else if (name === 'f') {
      this.#inside = 'formula';
      this.#formula = '';
    } else if (name === 'rPh') this.#inside = 'phonetic';
    else if (name === 'row') {
      const number = Number(attributes().r ?? this.#row.number + 1);
      if (!(number > this.#row.number && number <= MAX_ROWS))
        throw this.#workbook.archive.damaged(`row ${number} follows row ${this.#row.number}`);
      this.#row = { number, cells: [] };
      this.#column = -1;
    }
  }

  text(text: string): void {
    if (this.#inside === 'value') this.#value += text;
    else if (this.#inside === 'formula') this.#formula += text;
  }

  close(name: string): void {
    if (this.#inside === 'phonetic' && name !== 'rPh') return;
    this.#inside = undefined;
    if (name === 'row' && this.#row.cells.length > 0) this.rows.push(this.#row);
    if (name !== 'c') return;
    if (!(this.#column >= 0 && this.#column < MAX_COLUMNS))
      throw this.#workbook.archive.damaged(`row ${this.#row.number} has a cell in no column`);
    const text = this.#cellText();
    if (text !== '') this.#row.cells[this.#column] = text;
  }

  #cellText(): string {
    const { archive, strings, kinds, epoch } = this.#workbook;
    const value = this.#value;
    // A formula that no spreadsheet has computed is shown, so that it does not pass for a gap.
    if (value === '')
      return this.#formula === undefined || this.#type === 'str' ? '' : `=${this.#formula}`;
    switch (this.#type) {
      case 'n':
        return numberText(value, kinds[this.#style] ?? 'number', epoch);
      case 'b':
        return value === '1' || value === 'true' ? 'true' : 'false';
      case 's': {
        const text = strings[Number(value)];
        if (text === undefined) throw archive.damaged(`it lacks string ${value.slice(0, 20)}`);
        return text;
      }
      default:
        return unescapeText(value);
    }
  }
}

/** Yields the rows of the sheet in `part` that have a value, a few at a time. */
export function* sheetRows(workbook: Workbook, part: string): Generator<SheetRow[]> {
  const handler = new SheetHandler(workbook);
  for (const _ of workbook.archive.stream(part, handler)) yield handler.rows.splice(0);
  yield handler.rows;
}
