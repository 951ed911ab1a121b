// The typed wrapper of assembly/cells.ts.
import { loadKernel } from '../../rdd/internal/kernel.js';
import { compiled } from './compiled.js';

/** The text to split, the cells of a row, the most rows, and where their spans and starts go. */
type Rows = [
  from: number,
  limit: number,
  width: number,
  most: number,
  spans: number,
  starts: number,
];
type Decoder<Own extends unknown[]> = (
  spans: number,
  stride: number,
  rows: number,
  ...own: Own
) => number;

interface CellsExports {
  splitCsv(...args: [...Rows, delimiter: number, required: number, stopsAtEmpty: boolean]): number;
  splitJson(...args: [...Rows, keys: number, keyCount: number, depth: number]): number;
  stoppedAt(): number;
  numbers: Decoder<
    [
      mark: number,
      mayBeQuoted: boolean,
      padded: number,
      takesMarkers: boolean,
      mayRound: boolean,
      out: number,
      odd: number,
    ]
  >;
  times: Decoder<
    [order: number, oddLengths: number, out: number, offsets: number, nanos: number, odd: number]
  >;
  hasNanos(): number;
  hasOffsets(): number;
  booleans: Decoder<[oddLengths: number, out: number, odd: number]>;
  texts: Decoder<
    [
      rules: number,
      oddLengths: number,
      firstCode: number,
      firstByte: number,
      codes: number,
      ends: number,
      bytes: number,
      odd: number,
    ]
  >;
  filled: Decoder<[odd: number]>;
  classify: Decoder<[oddLengths: number, counts: number, odd: number]>;
}

/** A batch has about this many cells, so that its text and spans stay in the processor's cache. */
const BATCH_CELLS = 8192;
const MIN_BATCH_ROWS = 32;
const MAX_BATCH_ROWS = 2048;
/** The kernel loads whole vectors, also at the end of a text. */
const PADDING = 64;

/** The code that `texts` gives a cell which it leaves to the caller. */
export const ODD_CODE = -2;

/** The kinds of JSON value that `classify` counts, in the order of its counts. */
export const JSON_KINDS = [
  'number',
  'boolean',
  'time',
  'text',
  'quotedNumber',
  'vector',
  'nested',
  'fineTime',
] as const;

/** How `texts` reads a column. */
export interface TextRules {
  /** Whether text is kept as written, as opposed to trimmed and checked for markers. */
  verbatim: boolean;
  /** Whether to remove the apostrophe that `writeCsv` puts before a formula. */
  unescapes: boolean;
  /** Whether a backslash in delimited text escapes what follows. */
  backslashEscapes: boolean;
  json: boolean;
  /** Whether the bytes are in a code page, so that only ASCII can be copied. */
  asciiOnly: boolean;
}

/** The keys that `splitJson` knows, each as its JSON text with quotes, and the cell that it fills. */
export class JsonKeys {
  /** Three numbers for each key: where its text begins, its length, and its cell or -1. */
  readonly entries: number[] = [];
  text = Buffer.alloc(0);

  add(spelling: string, cell: number): void {
    const bytes = Buffer.from(spelling);
    this.entries.push(this.text.length, bytes.length, cell);
    this.text = Buffer.concat([this.text, bytes]);
  }
}

/** Has a bit for the byte length of each of these texts, as the decoders' `oddLengths` takes it. */
export function lengthBits(texts: readonly string[]): number {
  return texts.reduce((bits, text) => bits | (1 << Math.min(31, Buffer.byteLength(text))), 0);
}

/**
 * Some whole lines of text in the kernel's memory, and the cells of the rows that were split last.
 * A decoder returns the rows, counted within the batch, whose cells it left to the caller. Such a
 * list is valid until the next call, and the batch itself until the next is made, so keep neither
 * across a yield.
 */
export class CellBatch {
  /** The number of rows that the last split took. */
  rows = 0;
  /** The position in the text after those rows. */
  next = 0;
  /** The most rows that one split takes. */
  readonly capacity: number;
  readonly #kernel: CellsExports;
  readonly #width: number;
  readonly #keyCount: number;
  readonly #bytes: Uint8Array;
  readonly #words: Int32Array;
  readonly #doubles: Float64Array;
  readonly #at: Record<
    'limit' | 'spans' | 'starts' | 'out' | 'more' | 'nanos' | 'odd' | 'copy' | 'keys',
    number
  >;
  /** The address of the text's position 0. */
  readonly #origin: number;

  /** Copies `text` from position `from` on. Each row will have `width` cells. */
  constructor(text: Uint8Array, from: number, width: number, keys?: JsonKeys) {
    const kernel = loadKernel<CellsExports>(compiled.cells);
    const rows = Math.max(
      MIN_BATCH_ROWS,
      Math.min(MAX_BATCH_ROWS, Math.floor(BATCH_CELLS / width)),
    );
    const length = text.length - from;
    const [spans, starts, out, more, nanos, odd, table, names, start, copy] = kernel.layout(
      rows * width * 8 + PADDING,
      rows * 4,
      rows * 8,
      rows * 8,
      rows * 8,
      rows * 4,
      (keys?.entries.length ?? 0) * 4,
      (keys?.text.length ?? 0) + PADDING,
      length + PADDING,
      length + PADDING,
    );
    this.capacity = rows;
    this.#kernel = kernel.exports;
    this.#width = width;
    this.#bytes = new Uint8Array(kernel.buffer);
    this.#words = new Int32Array(kernel.buffer);
    this.#doubles = new Float64Array(kernel.buffer);
    this.#at = { limit: start + length, spans, starts, out, more, nanos, odd, copy, keys: table };
    this.#origin = start - from;
    this.#bytes.set(text.subarray(from), start);
    this.#keyCount = (keys?.entries.length ?? 0) / 3;
    if (!keys) return;
    this.#bytes.set(keys.text, names);
    const { entries } = keys;
    for (let i = 0; i < entries.length; i += 3) {
      this.#words[table / 4 + i] = names + entries[i];
      this.#words[table / 4 + i + 1] = entries[i + 1];
      this.#words[table / 4 + i + 2] = entries[i + 2] * 8;
    }
  }

  /**
   * Splits up to `most` rows of delimited text from position `from`, and returns whether it stopped
   * at a row that the caller must read. A row needs `required` cells; the others may be absent.
   */
  splitCsv(
    from: number,
    most: number,
    delimiter: number,
    required: number,
    stopsAtEmpty = false,
  ): boolean {
    return this.#split(from, most, (rows) =>
      this.#kernel.splitCsv(...rows, delimiter, required, stopsAtEmpty),
    );
  }

  /** Like `splitCsv`, for JSON objects that nest at most `depth` deep. */
  splitJson(from: number, most: number, depth: number): boolean {
    return this.#split(from, most, (rows) =>
      this.#kernel.splitJson(...rows, this.#at.keys, this.#keyCount, depth),
    );
  }

  /** The position in the text at which a row begins. */
  rowStart(row: number): number {
    return this.#words[this.#at.starts / 4 + row] - this.#origin;
  }

  /** The position of a cell that is not empty, its quotes and blanks included. */
  cellStart(row: number, cell: number): number {
    return this.#words[this.#at.spans / 4 + (row * this.#width + cell) * 2] - this.#origin;
  }

  /** The position after a cell that is not empty. */
  cellEnd(row: number, cell: number): number {
    return this.#words[this.#at.spans / 4 + (row * this.#width + cell) * 2 + 1] - this.#origin;
  }

  /** Decodes numbers into `values`, from `first` on. `padded` is the most digits with a zero in front. */
  numbers(
    cell: number,
    rules: [
      mark: number,
      mayBeQuoted: boolean,
      padded: number,
      takesMarkers: boolean,
      mayRound: boolean,
    ],
    values: Float64Array,
    first: number,
  ): Int32Array {
    const { out, odd } = this.#at;
    const count = this.#kernel.numbers(...this.#column(cell), ...rules, out, odd);
    values.set(this.#decoded(out), first);
    return this.#odd(count);
  }

  /** Decodes booleans. A cell whose length is among `oddLengths` is left to the caller. */
  booleans(cell: number, oddLengths: number, values: Float64Array, first: number): Int32Array {
    const { out, odd } = this.#at;
    const count = this.#kernel.booleans(...this.#column(cell), oddLengths, out, odd);
    values.set(this.#decoded(out), first);
    return this.#odd(count);
  }

  /** Decodes wall clocks. `offsets` and `remainders` are there only if a row has one. */
  times(
    cell: number,
    order: string | undefined,
    oddLengths: number,
    values: Float64Array,
    first: number,
  ): { odd: Int32Array; offsets?: Float64Array; remainders?: Float64Array } {
    const { out, more, nanos, odd } = this.#at;
    const code = order === 'dmy' ? 1 : order === 'mdy' ? 2 : 0;
    const count = this.#kernel.times(
      ...this.#column(cell),
      code,
      oddLengths,
      out,
      more,
      nanos,
      odd,
    );
    values.set(this.#decoded(out), first);
    return {
      odd: this.#odd(count),
      offsets: this.#kernel.hasOffsets() ? this.#decoded(more) : undefined,
      remainders: this.#kernel.hasNanos() ? this.#decoded(nanos) : undefined,
    };
  }

  /**
   * Copies each plain cell's text as an entry of a dictionary that already has `entries` entries in
   * `size` bytes. It gives each row's code, the added bytes, and the offset after each added entry.
   */
  texts(
    cell: number,
    { verbatim, json, asciiOnly, unescapes, backslashEscapes }: TextRules,
    oddLengths: number,
    entries: number,
    size: number,
  ): { odd: Int32Array; codes: Int32Array; ends: Int32Array; bytes: Uint8Array } {
    const { out, more, copy, odd } = this.#at;
    const rules =
      Number(verbatim) |
      (Number(json) << 1) |
      (Number(asciiOnly) << 2) |
      (Number(unescapes) << 3) |
      (Number(backslashEscapes) << 4);
    const counts = this.#kernel.texts(
      ...this.#column(cell),
      rules,
      oddLengths,
      entries,
      size,
      out,
      more,
      copy,
      odd,
    );
    const ends = this.#words.subarray(more / 4, more / 4 + (counts >> 16));
    return {
      odd: this.#odd(counts & 0xffff),
      codes: this.#words.subarray(out / 4, out / 4 + this.rows),
      ends,
      bytes: this.#bytes.subarray(copy, copy + (ends.at(-1) ?? size) - size),
    };
  }

  /** Lists the rows whose cell is not empty. */
  filled(cell: number): Int32Array {
    return this.#odd(this.#kernel.filled(...this.#column(cell), this.#at.odd));
  }

  /** Counts JSON values by `JSON_KINDS`. The first of each kind is left to the caller. */
  classify(cell: number, oddLengths: number): { odd: Int32Array; counts: Int32Array } {
    const { out, odd } = this.#at;
    const count = this.#kernel.classify(...this.#column(cell), oddLengths, out, odd);
    return {
      odd: this.#odd(count),
      counts: this.#words.subarray(out / 4, out / 4 + JSON_KINDS.length),
    };
  }

  #split(from: number, most: number, split: (rows: Rows) => number): boolean {
    const { limit, spans, starts } = this.#at;
    const wanted = Math.min(most, this.capacity);
    this.rows = split([this.#origin + from, limit, this.#width, wanted, spans, starts]);
    const stop = this.#kernel.stoppedAt();
    this.next = stop - this.#origin;
    return this.rows < wanted && stop < limit;
  }

  #column(cell: number): [spans: number, stride: number, rows: number] {
    return [this.#at.spans + cell * 8, this.#width * 8, this.rows];
  }

  #decoded(address: number): Float64Array {
    return this.#doubles.subarray(address / 8, address / 8 + this.rows);
  }

  #odd(count: number): Int32Array {
    return this.#words.subarray(this.#at.odd / 4, this.#at.odd / 4 + count);
  }
}
