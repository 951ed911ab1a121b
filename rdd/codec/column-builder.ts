import { grown } from '../common/typed-arrays.js';
import { buildRows, toArray } from './column-reader.js';
import { ColumnTag, type ColumnWriter, MAX_FIELDS, MAX_TUPLE } from './column-writer.js';
import { loopCompiler } from './loop-compiler.js';
import { estimateSize } from './size.js';
import { hasNamedProperties, isPlainArray, isPlainText, type ValueTree } from './tree.js';

/** What a builder holds: nothing yet, numbers, Latin-1 text, a builder for each field, or any values. */
const [EMPTY, NUMBERS, TEXT, FIELDS, ITEMS] = [0, 1, 2, 3, 4];
/** Longer strings are quicker to join than to copy a character at a time. */
const MAX_COPIED = 24;
const NO_NUMBERS = new Float64Array(0);
const NO_BYTES = new Uint8Array(0);

/** Pushes each field of a record to its builder, or returns false if the record has another shape. */
type Splitter = (record: unknown, fields: ColumnBuilder[], keys: string[] | undefined) => boolean;

const compileSplitter = loopCompiler(1000);

/** A field that is an object might lead back to its record, so the record must then stay whole. */
const isFlat = (field: unknown): boolean =>
  typeof field !== 'object' || field === null || field.constructor === Date;

/** Generates the splitter of objects with these keys, or without them of tuples. */
function splitterCode(width: number, keys: string[] | undefined): string {
  const each = (code: (j: number) => string): string =>
    Array.from({ length: width }, (_, j) => code(j)).join('\n');
  const shape = keys
    ? `if (typeof record !== 'object' || record === null) return false;
      let count = 0;
      for (const key in record) if (key !== keys[count++]) return false;
      if (count !== ${width}) return false;
      ${each((j) => `const v${j} = record[${JSON.stringify(keys[j])}];`)}
      if (Object.getPrototypeOf(record) !== Object.prototype) return false;`
    : `if (!isPlainArray(record) || record.length !== ${width}) return false;
      ${each((j) => `const v${j} = record[${j}]; if (v${j} === undefined) return false;`)}`;
  return `function (record, fields, keys) {
    ${shape}
    ${each((j) => `if (!isFlat(v${j})) return false;`)}
    ${each((j) => `fields[${j}].push(v${j});`)}
    return true;
  }`;
}

/**
 * Collects values for `ColumnWriter`. Numbers, short text, and flat objects and tuples are copied
 * into typed arrays as they arrive, while they are in the processor's cache, and the originals die
 * young. From the first value of another kind or shape on, the builder holds the values themselves.
 */
export class ColumnBuilder {
  length = 0;
  #form = EMPTY;
  /** The numbers, or the length of each string. */
  #numbers: Float64Array = NO_NUMBERS;
  #text: Uint8Array = NO_BYTES;
  #textLength = 0;
  #fields: ColumnBuilder[] = [];
  #keys: string[] | undefined;
  #split!: Splitter;
  #items: unknown[] = [];

  push(value: unknown): void {
    const form = this.#form;
    if (form === NUMBERS && typeof value === 'number') this.#pushNumber(value);
    else if (form === TEXT && typeof value === 'string' && this.#copy(value))
      this.#pushNumber(value.length);
    else if (form === FIELDS && this.#split(value, this.#fields, this.#keys)) this.length++;
    else if (form === ITEMS) this.length = this.#items.push(value);
    else this.#changeForm(value);
  }

  /** Estimates the bytes that the builder holds for the value that was pushed last. */
  sizeOfLast(): number {
    if (this.#form === ITEMS) return 8 + estimateSize(this.#items[this.length - 1]);
    if (this.#form === FIELDS) return this.#fields.reduce((sum, f) => sum + f.sizeOfLast(), 0);
    return 8 + (this.#form === TEXT ? this.#numbers[this.length - 1] : 0);
  }

  /** Makes the values again. */
  values(): unknown[] {
    if (this.#form === NUMBERS) return toArray(this.#numbers, 0, this.length);
    if (this.#form === FIELDS) {
      const columns = this.#fields.map((field) => field.values());
      return buildRows(columns, this.length, this.#keys);
    }
    if (this.#form !== TEXT) return this.#items;
    const text = Buffer.from(this.#text.subarray(0, this.#textLength)).toString('latin1');
    let end = 0;
    return Array.from(this.#numbers.subarray(0, this.length), (length) => {
      end += length;
      return text.slice(end - length, end);
    });
  }

  /** Does what `writer.write` would do with the values. */
  writeTo(writer: ColumnWriter): ValueTree {
    if (this.#form === ITEMS) return writer.write(this.#items);
    if (this.#form === FIELDS) {
      const columns = this.#fields.map((field) => field.writeTo(writer));
      return this.#keys
        ? [ColumnTag.object, this.#keys, ...columns]
        : [ColumnTag.tuple, ...columns];
    }
    const numbers = this.#numbers.subarray(0, this.length);
    if (this.#form === NUMBERS) return writer.write(numbers);
    return writer.text(new Int32Array(numbers), this.#text.subarray(0, this.#textLength), 'latin1');
  }

  /** Empties the builder, which keeps its form and its memory. */
  clear(): void {
    this.length = this.#textLength = 0;
    this.#items = [];
    for (const field of this.#fields) field.clear();
  }

  #pushNumber(value: number): void {
    const at = this.length++;
    if (at === this.#numbers.length) this.#numbers = grown(this.#numbers, Math.max(8, 4 * at));
    this.#numbers[at] = value;
  }

  #copy(value: string): boolean {
    const { length } = value;
    if (length > MAX_COPIED) return false;
    const start = this.#textLength;
    if (start + length > this.#text.length) this.#text = grown(this.#text, Math.max(64, 4 * start));
    const text = this.#text;
    let codes = 0;
    for (let i = 0; i < length; i++) {
      const code = value.charCodeAt(i);
      codes |= code;
      text[start + i] = code;
    }
    if (codes <= 0xff) this.#textLength += length;
    return codes <= 0xff;
  }

  #changeForm(value: unknown): void {
    if (this.#form === EMPTY) this.#form = this.#formFor(value);
    else {
      this.#items = this.values();
      [this.#form, this.#numbers, this.#text, this.#fields] = [ITEMS, NO_NUMBERS, NO_BYTES, []];
    }
    this.push(value);
  }

  #formFor(value: unknown): number {
    if (typeof value === 'number') return NUMBERS;
    if (typeof value === 'string') return TEXT;
    if (typeof value !== 'object' || value === null) return ITEMS;
    const keys = Object.getPrototypeOf(value) === Object.prototype ? Object.keys(value) : undefined;
    const fits = keys
      ? keys.length <= MAX_FIELDS && keys.every(isPlainText)
      : isPlainArray(value) && value.length <= MAX_TUPLE && !hasNamedProperties(value);
    if (!fits || Object.getOwnPropertySymbols(value).length > 0) return ITEMS;
    const width = (keys ?? (value as unknown[])).length;
    if (width === 0) return ITEMS;
    const code = (): string => splitterCode(width, keys);
    this.#split = compileSplitter(JSON.stringify(keys ?? width), code, { isFlat, isPlainArray });
    this.#fields = Array.from({ length: width }, () => new ColumnBuilder());
    this.#keys = keys;
    return FIELDS;
  }
}
