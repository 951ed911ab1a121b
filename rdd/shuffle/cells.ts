// The 16-byte cells of a RowStore. A cell's last word says what it holds; a value up to 12 is the
// length of Latin-1 text that lies in the cell itself.

/** The 32-bit words of a cell. */
export const CELL = 4;
const MAX_INLINE = 12;

/** What a cell holds, apart from inline text. */
export const Kind = {
  /** A double in the first two words. */
  number: 16,
  /** The same, for a column that was written as 32-bit integers. */
  integer: 17,
  /** A Date's time, as a double. */
  date: 18,
  /** Part of a string: its position among the references, an offset and a length. */
  text: 19,
  /** Any other value, by its position among the references. */
  reference: 20,
} as const;

/** Rows of cells, and three views of their memory. */
export class Cells {
  readonly words: Int32Array;
  readonly doubles: Float64Array;
  readonly bytes: Buffer;

  constructor(words: number) {
    this.words = new Int32Array(words);
    this.doubles = new Float64Array(this.words.buffer);
    this.bytes = Buffer.from(this.words.buffer);
  }
}

/** Some cells of one field: the first is at the word `at`, and the next `stride` words further. */
export interface CellRun {
  cells: Cells;
  at: number;
  stride: number;
  count: number;
}

/** Stores numbers, from `values[from]` on. */
export function writeNumbers(
  { cells: { words, doubles }, at, stride, count }: CellRun,
  values: Float64Array | Int32Array,
  from: number,
  kind: number,
): void {
  for (let i = 0; i < count; i++, at += stride) {
    doubles[at >> 1] = values[from + i];
    words[at + 3] = kind;
  }
}

/** The text of a column, read from its first string to its last. */
export class TextReader {
  offset = 0;
  /** The position of the whole text among the references, once a string needs it. */
  reference = -1;
  /** The Latin-1 bytes, with room to read a whole cell from the last string. */
  readonly view: DataView | undefined;

  constructor(
    readonly lengths: Int32Array,
    readonly bytes: Buffer,
    readonly encoding: BufferEncoding,
  ) {
    if (encoding !== 'latin1') return;
    const padded = Buffer.allocUnsafe(bytes.length + 4 * CELL);
    padded.set(bytes);
    this.view = new DataView(padded.buffer, padded.byteOffset, padded.length);
  }
}

/** Stores the next strings of a column. No JavaScript string is made for a short one. */
export function writeText(
  { cells: { words }, at, stride, count }: CellRun,
  text: TextReader,
  from: number,
  references: unknown[],
): void {
  const { lengths, view } = text;
  let { offset } = text;
  for (let i = 0; i < count; i++, at += stride) {
    const length = lengths[from + i];
    if (view !== undefined && length <= MAX_INLINE) {
      words[at] = view.getInt32(offset, true);
      words[at + 1] = view.getInt32(offset + 4, true);
      words[at + 2] = view.getInt32(offset + 8, true);
      words[at + 3] = length;
    } else {
      if (text.reference < 0)
        text.reference = references.push(text.bytes.toString(text.encoding)) - 1;
      words[at] = text.reference;
      words[at + 1] = offset;
      words[at + 2] = length;
      words[at + 3] = Kind.text;
    }
    offset += length;
  }
  text.offset = offset;
}

/** Stores decoded values of any type, from `values[from]` on. */
export function writeReferences(
  { cells: { words }, at, stride, count }: CellRun,
  values: ArrayLike<unknown>,
  from: number,
  references: unknown[],
): void {
  for (let i = 0; i < count; i++, at += stride) {
    const value = values[from + i];
    words[at] = references.push(value) - 1;
    words[at + 1] = 0;
    words[at + 2] = typeof value === 'string' ? value.length : 0;
    words[at + 3] = typeof value === 'string' ? Kind.text : Kind.reference;
  }
}

/** Reads cells that all hold numbers. */
export function readNumbers({ cells: { doubles }, at, stride, count }: CellRun): Float64Array {
  const values = new Float64Array(count);
  for (let i = 0; i < count; i++, at += stride) values[i] = doubles[at >> 1];
  return values;
}

/** Reads cells of any kind. `latin1` is the cells' memory as a string. */
export function readValues(
  { cells: { words, doubles }, at, stride, count }: CellRun,
  latin1: string,
  references: unknown[],
): unknown[] {
  const values = new Array<unknown>(count);
  for (let i = 0; i < count; i++, at += stride) {
    const kind = words[at + 3];
    if (kind <= MAX_INLINE) values[i] = latin1.slice(4 * at, 4 * at + kind);
    else if (kind === Kind.text) values[i] = referencedText(words, at, references);
    else if (kind === Kind.reference) values[i] = references[words[at]];
    else values[i] = kind === Kind.date ? new Date(doubles[at >> 1]) : doubles[at >> 1];
  }
  return values;
}

function referencedText(words: Int32Array, at: number, references: unknown[]): string {
  return (references[words[at]] as string).slice(words[at + 1], words[at + 1] + words[at + 2]);
}

/** The string in a cell of text. */
export function textAt({ words, bytes }: Cells, at: number, references: unknown[]): string {
  const kind = words[at + 3];
  return kind <= MAX_INLINE
    ? bytes.toString('latin1', 4 * at, 4 * at + kind)
    : referencedText(words, at, references);
}

/**
 * In a prefix, this stands for any character from U+00FE up. The rest of such a string is ordered
 * by comparisons.
 */
export const WIDE = 255;

/**
 * Four characters from `start` on as an unsigned integer that sorts as they do. The text ends at
 * `end`, and a place past it is 0.
 */
export function prefixOfString(text: string, start: number, end: number): number {
  let prefix = 0;
  for (let at = start, code = 0; at < start + 4; at++) {
    if (code !== WIDE) code = at < end ? Math.min(text.charCodeAt(at) + 1, WIDE) : 0;
    prefix = (prefix << 8) | code;
  }
  return prefix >>> 0;
}

/** Like `prefixOfString`, for the text in a cell. */
export function prefixAt(
  { words, bytes }: Cells,
  at: number,
  start: number,
  references: unknown[],
): number {
  const length = words[at + 3];
  if (length > MAX_INLINE) {
    const offset = words[at + 1];
    return prefixOfString(references[words[at]] as string, offset + start, offset + words[at + 2]);
  }
  let prefix = 0;
  for (let i = start, code = 0; i < start + 4; i++) {
    if (code !== WIDE) code = i < length ? Math.min(bytes[4 * at + i] + 1, WIDE) : 0;
    prefix = (prefix << 8) | code;
  }
  return prefix >>> 0;
}
