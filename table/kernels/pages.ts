// The typed wrapper of assembly/pages.ts. It decodes the pages of one Parquet column chunk. Where it
// returns undefined, the chunk is damaged or has a form that it lacks, and the caller must read it
// in some other way.
import { lowerBound } from '../../rdd/internal/common.js';
import { loadKernel } from '../../rdd/internal/kernel.js';
import { compiled } from './compiled.js';

type TextDecoding = (
  from: number,
  end: number,
  count: number,
  base: number,
  bytes: number,
  ends: number,
) => number;
/** Moves the values that are present to their rows, and marks the other rows as missing. */
type Expansion = (
  values: number,
  levels: number,
  top: number,
  count: number,
  defined: number,
) => void;

interface PagesExports {
  snappy(from: number, end: number, to: number, limit: number): number;
  hybrid(from: number, end: number, width: number, count: number, out: number): number;
  levels(from: number, end: number, top: number, count: number, out: number): number;
  delta(from: number, end: number, count: number, size: number, out: number): number;
  unsplit(from: number, count: number, size: number, out: number): void;
  plainTexts: TextDecoding;
  deltaTexts: TextDecoding;
  toDoubles(
    from: number,
    count: number,
    type: number,
    size: number,
    isTime: boolean,
    divisor: number,
    wantsNanos: boolean,
    out: number,
  ): number;
  lookUp(codes: number, count: number, dictionary: number, entries: number, out: number): number;
  expandDoubles: Expansion;
  expandCodes: Expansion;
  compare(
    values: number,
    count: number,
    low: number,
    high: number,
    except: number,
    orMissing: boolean,
    isFirst: boolean,
    passed: number,
  ): void;
  listBits(passed: number, count: number, rows: number): number;
  checkRepetition(levels: number, count: number, first: number, size: number): number;
}

const STORED_TYPES = [
  'BOOLEAN',
  'INT32',
  'UINT32',
  'INT64',
  'UINT64',
  'INT96',
  'FLOAT',
  'DOUBLE',
  'BIG_ENDIAN',
] as const;
const INEXACT = 1;
const TRUNCATED = 2;
const TOO_FAR = 4;

/** Whether a decoded time had digits past the millisecond, and whether one lay beyond any Date. */
export interface TimeLosses {
  truncated: boolean;
  tooFar: boolean;
}
/** The kernel loads and stores whole vectors, also at the end of a region. */
const PADDING = 128;

/** How stored values become doubles. */
export interface Conversion {
  type: (typeof STORED_TYPES)[number];
  /** The bytes of one value. */
  size: number;
  isTime: boolean;
  /**
   * What a stored value is divided by: 100 for cents, or 1000 for microseconds. It is 0 for days.
   */
  divisor: number;
  /** Whether a time gives the nanoseconds after its millisecond, in place of the milliseconds. */
  wantsNanos?: boolean;
}

/** A page of a column chunk. */
export interface Page {
  isDictionary: boolean;
  encoding: string;
  /** The number of values, missing ones included. */
  count: number;
  /** The repetition and definition levels of a page of version 2. Otherwise they begin the body. */
  levels?: [Uint8Array, Uint8Array];
  body: Uint8Array;
  /** The size of the body once it is decompressed. */
  size: number;
  /** 'snappy' for the kernel's own decompressor. A body without one is not compressed. */
  decompress?: 'snappy' | ((body: Uint8Array, size: number) => Uint8Array);
}

/** The structure of a column. */
interface Nesting {
  /** The definition level of a value that is present. */
  top: number;
  /** For a column of lists, the size that each must have. */
  listSize?: number;
}

/** A page's values in the kernel's memory, and how many of them are present. */
interface Values {
  from: number;
  end: number;
  defined: number;
}

class ChunkMemory {
  readonly kernel: PagesExports;
  readonly bytes: Uint8Array;
  readonly words: Int32Array;
  readonly doubles: Float64Array;
  readonly at: Record<
    'packed' | 'page' | 'levels' | 'codes' | 'plain' | 'out' | 'dictionary',
    number
  >;
  readonly #nesting: Nesting;
  #seen = 0;

  constructor(pages: Page[], nesting: Nesting, valueBytes: number) {
    const kernel = loadKernel<PagesExports>(compiled.pages);
    const most = (of: (page: Page) => number): number =>
      pages.reduce((top, page) => Math.max(top, of(page)), 0) + PADDING;
    const count = most((page) => page.count);
    const size = most((page) => page.size);
    const [packed, page, levels, codes, plain, out, dictionary] = kernel.layout(
      most(({ body, levels }) => body.length + (levels ? levels[0].length + levels[1].length : 0)),
      size,
      count * 4,
      count * 4,
      Math.max(size, count * valueBytes),
      count * 8,
      most((own) => (own.isDictionary ? own.count * 8 : 0)),
    );
    this.kernel = kernel.exports;
    this.bytes = new Uint8Array(kernel.buffer);
    this.words = new Int32Array(kernel.buffer);
    this.doubles = new Float64Array(kernel.buffer);
    this.at = { packed, page, levels, codes, plain, out, dictionary };
    this.#nesting = nesting;
  }

  /** Decompresses a page and decodes its levels. */
  open(page: Page): Values | undefined {
    const { kernel, bytes, at } = this;
    const { body, size, decompress, count } = page;
    const end = at.page + size;
    if (decompress === 'snappy') {
      bytes.set(body, at.packed);
      if (!kernel.snappy(at.packed, at.packed + body.length, at.page, end)) return undefined;
    } else {
      const content = decompress ? decompress(body, size) : body;
      if (content.length !== size) return undefined;
      bytes.set(content, at.page);
    }
    let from = at.page;
    let defined = count;
    if (page.isDictionary) return { from, end, defined };
    const nextLevels = (kind: 0 | 1): [from: number, end: number] => {
      const own = page.levels?.[kind];
      if (own) {
        bytes.set(own, at.packed);
        return [at.packed, at.packed + own.length];
      }
      const start = from + 4;
      from = start + new DataView(bytes.buffer).getUint32(Math.min(from, end), true);
      return [start, from <= end ? from : 0];
    };
    const { top, listSize } = this.#nesting;
    if (listSize !== undefined) {
      if (!kernel.hybrid(...nextLevels(0), 1, count, at.levels)) return undefined;
      if (!kernel.checkRepetition(at.levels, count, this.#seen, listSize)) return undefined;
      this.#seen += count;
    }
    if (top > 0) defined = kernel.levels(...nextLevels(1), top, count, at.levels);
    return defined < 0 || from > end ? undefined : { from, end, defined };
  }

  /** Decodes a page's dictionary codes, and looks them up if `dictionary` is not 0. */
  lookUp({ from, end, defined }: Values, dictionary: number, entries: number): boolean {
    const { kernel, at } = this;
    if (defined === 0) return true;
    if (!kernel.hybrid(from + 1, end, this.bytes[from], defined, at.codes)) return false;
    return kernel.lookUp(at.codes, defined, dictionary, entries, at.out) !== 0;
  }
}

const usesDictionary = ({ encoding, isDictionary }: Page): boolean =>
  !isDictionary && encoding.endsWith('_DICTIONARY');

/** Returns the address of a page's values in the plain encoding. */
function plainValues(
  memory: ChunkMemory,
  page: Page,
  { from, end, defined }: Values,
  { type, size }: Conversion,
): number | undefined {
  const { kernel, at } = memory;
  if (defined === 0) return from;
  if (page.encoding === 'DELTA_BINARY_PACKED' && /^U?INT(32|64)$/.test(type))
    return kernel.delta(from, end, defined, size, at.plain) ? at.plain : undefined;
  if (defined * size > end - from) return undefined;
  if (page.isDictionary || page.encoding === 'PLAIN') return from;
  if (page.encoding !== 'BYTE_STREAM_SPLIT' || size < 1 || defined * size !== end - from)
    return undefined;
  kernel.unsplit(from, defined, size, at.plain);
  return at.plain;
}

/** Lists the pages that are needed, each with its first row and those of its rows that are picked. */
function* neededPages(
  pages: Page[],
  picked: Int32Array | undefined,
): Generator<[page: Page, first: number, rows: Int32Array | undefined]> {
  let first = 0;
  for (const page of pages) {
    const end = page.isDictionary ? first : first + page.count;
    const rows = picked?.subarray(lowerBound(picked, first), lowerBound(picked, end));
    if (page.isDictionary || rows?.length !== 0) yield [page, first, rows];
    first = end;
  }
}

// Each of these copies the items at `from + rows[i]`. They are apart so that each sees one kind of array.
function pickDoubles(
  source: Float64Array,
  from: number,
  rows: Int32Array,
  out: Float64Array,
): void {
  for (let i = 0; i < rows.length; i++) out[i] = source[from + rows[i]];
}

function pickCodes(source: Int32Array, from: number, rows: Int32Array, out: Int32Array): void {
  for (let i = 0; i < rows.length; i++) out[i] = source[from + rows[i]];
}

function pickEntries(memory: ChunkMemory, from: number, rows: Int32Array, out: Float64Array): void {
  const { words, doubles } = memory;
  const dictionary = memory.at.dictionary >> 3;
  for (let i = 0; i < rows.length; i++) out[i] = doubles[dictionary + words[from + rows[i]]];
}

/**
 * Decodes a chunk, or its `picked` rows, into `values`, which it must fill, with NaN for what is missing. It declines
 * integers that a double cannot hold.
 */
export function decodeDoubles(
  pages: Page[],
  nesting: Nesting,
  conversion: Conversion,
  values: Float64Array,
  picked?: Int32Array,
): TimeLosses | undefined {
  const { type, size, isTime, divisor, wantsNanos = false } = conversion;
  const memory = new ChunkMemory(pages, nesting, Math.ceil(size));
  const { kernel, at, doubles } = memory;
  let found = 0;
  let entries = 0;
  let filled = 0;
  for (const [page, first, rows] of neededPages(pages, picked)) {
    const opened = memory.open(page);
    if (!opened) return undefined;
    const { from, end, defined } = opened;
    if (rows && usesDictionary(page) && defined === page.count) {
      if (!memory.lookUp(opened, 0, entries)) return undefined;
      pickEntries(memory, (at.codes >> 2) - first, rows, values.subarray(filled));
      filled += rows.length;
      continue;
    }
    if (usesDictionary(page)) {
      if (!memory.lookUp(opened, at.dictionary, entries)) return undefined;
    } else if (page.encoding === 'RLE' && type === 'BOOLEAN') {
      if (!kernel.hybrid(from + 4, end, 1, defined, at.codes)) return undefined;
      doubles.set(memory.words.subarray(at.codes / 4, at.codes / 4 + defined), at.out / 8);
    } else {
      const plain = plainValues(memory, page, opened, conversion);
      if (plain === undefined) return undefined;
      const out = page.isDictionary ? at.dictionary : at.out;
      found |= kernel.toDoubles(
        plain,
        defined,
        STORED_TYPES.indexOf(type),
        size,
        isTime,
        divisor,
        wantsNanos,
        out,
      );
      if (found & INEXACT) return undefined;
    }
    if (page.isDictionary) entries = defined;
    else {
      if (defined < page.count)
        kernel.expandDoubles(at.out, at.levels, nesting.top, page.count, defined);
      if (rows) pickDoubles(doubles, (at.out >> 3) - first, rows, values.subarray(filled));
      else values.set(doubles.subarray(at.out / 8, at.out / 8 + page.count), filled);
      filled += rows?.length ?? page.count;
    }
  }
  if (filled !== values.length) return undefined;
  return { truncated: (found & TRUNCATED) !== 0, tooFar: (found & TOO_FAR) !== 0 };
}

/**
 * Decodes a chunk of byte arrays into `codes`, which it must fill, with -1 for what is missing. It
 * returns the dictionary: the chunk's own, followed by an entry for each value that is not in it.
 */
export function decodeTexts(
  pages: Page[],
  nesting: Nesting,
  codes: Int32Array,
  picked?: Int32Array,
): { bytes: Uint8Array; offsets: Int32Array } | undefined {
  const memory = new ChunkMemory(pages, nesting, 0);
  const { kernel, at, words } = memory;
  const literal = pages.filter((page) => !usesDictionary(page));
  const total = literal.reduce((sum, page) => sum + page.size, 0);
  if (total >= 2 ** 31) return undefined;
  const bytes = new Uint8Array(Buffer.allocUnsafeSlow(total).buffer);
  const offsets = new Int32Array(literal.reduce((sum, page) => sum + page.count, 1));
  let stored = 0;
  let entries = 0;
  let filled = 0;
  for (const [page, first, rows] of neededPages(pages, picked)) {
    const opened = memory.open(page);
    if (!opened || (page.isDictionary && entries > 0)) return undefined;
    const { from, end, defined } = opened;
    if (usesDictionary(page)) {
      if (!memory.lookUp(opened, 0, stored)) return undefined;
    } else if (defined > 0) {
      const isPlain = page.isDictionary || page.encoding === 'PLAIN';
      if (!isPlain && page.encoding !== 'DELTA_LENGTH_BYTE_ARRAY') return undefined;
      const decode = isPlain ? kernel.plainTexts : kernel.deltaTexts;
      const size = decode(from, end, defined, offsets[entries], at.plain, at.out);
      if (size < 0) return undefined;
      bytes.set(memory.bytes.subarray(at.plain, at.plain + size), offsets[entries]);
      offsets.set(words.subarray(at.out / 4, at.out / 4 + defined), entries + 1);
      for (let i = at.codes / 4, last = i + defined; i < last; i++) words[i] = entries++;
    }
    if (page.isDictionary) stored = defined;
    else {
      if (defined < page.count)
        kernel.expandCodes(at.codes, at.levels, nesting.top, page.count, defined);
      if (rows) pickCodes(words, (at.codes >> 2) - first, rows, codes.subarray(filled));
      else codes.set(words.subarray(at.codes / 4, at.codes / 4 + page.count), filled);
      filled += rows?.length ?? page.count;
    }
  }
  if (filled !== codes.length) return undefined;
  return { bytes: bytes.subarray(0, offsets[entries]), offsets: offsets.subarray(0, entries + 1) };
}

/** A test of a column's values: from `low` to `high` but not `except`, or NaN with `orMissing`. */
export interface Interval {
  values: Float64Array;
  low: number;
  high: number;
  except: number;
  orMissing: boolean;
}

/** Values are compared this many at a time, which stay in the processor's first cache. */
const COMPARED_ROWS = 2048;

/** Lists the rows that pass all of one or more tests. The list is valid until a kernel is next used. */
export function passingRows(tests: Interval[], rows: number): Int32Array {
  const kernel = loadKernel<PagesExports>(compiled.pages);
  const [piece, passed, list] = kernel.layout(COMPARED_ROWS * 8, rows / 8 + PADDING, rows * 4);
  const doubles = new Float64Array(kernel.buffer);
  for (const [i, { values, low, high, except, orMissing }] of tests.entries()) {
    for (let first = 0; first < rows; first += COMPARED_ROWS) {
      const own = values.subarray(first, first + COMPARED_ROWS);
      doubles.set(own, piece / 8);
      kernel.exports.compare(
        piece,
        own.length,
        low,
        high,
        except,
        orMissing,
        i === 0,
        passed + first / 8,
      );
    }
  }
  return new Int32Array(kernel.buffer, list, kernel.exports.listBits(passed, rows, list));
}
