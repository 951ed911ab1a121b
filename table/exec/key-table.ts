// The hash table of grouping and joining. It numbers keys in the order in which they first appear,
// a column at a time, and makes no string.
import { grown } from '../../rdd/internal/common.js';
import type { Dictionary, EncodedBlock, EncodedColumn, TextColumn } from '../column/encoded.js';
import { takeCells } from './blocks.js';
import { nanosOf, numbersOf, textOf, viewOf } from './columns.js';
import { DirectTable } from './direct-table.js';
import {
  CHUNK,
  fitsOneNumber,
  hashWords,
  keyNumbers,
  keyParts,
  LONG,
  MISSING,
  packNumbers,
  packTexts,
  words,
} from './key-words.js';
import { flattenText } from './rebatch.js';

/** 'add' numbers new keys; 'find' gives -1 for them; 'match' also gives -1 for a missing value. */
type Lookup = 'add' | 'find' | 'match';

/** A table is kept at most half full, and has up to twice the slots that this needs. */
const BYTES_PER_KEY = 64;
/** An id and its key's tag share one 32-bit word, which limits the ids. */
const MOST_KEYS = 2 ** 26;
const UNSEEN = -2;
/** No time is near this number, from which on doubles are 4 apart. */
const BEYOND_DATES = 2 ** 54;
const positions = new Int32Array(CHUNK);
/** The slots of finished tables, by their length. Clearing them costs far less than fresh pages do. */
const spares = new Map<number, Int32Array>();
const LARGEST_SPARE = 2 ** 21;

/**
 * Finds the keys that are in their first slot, and gives the others -1. No branch and no address
 * depends on a slot, so the processor waits for many cache lines at once.
 */
function probeFirstSlots(
  slots: Int32Array,
  shift: number,
  ids: Int32Array,
  from: number,
  count: number,
): void {
  // Locals spare V8 a load and a check of the module's variables in each round.
  const [keys, starts] = [words, positions];
  for (let i = 0; i < count; i++) starts[i] = (hashWords(keys, 4 * i) >>> shift) << 2;
  // Prefetch the slots: a loop this short keeps many loads in flight. `seen` is stored only so that
  // V8 does not remove the loop.
  let seen = 0;
  for (let i = 0; i < count; i++) seen |= slots[starts[i]];
  ids[from] = seen;
  for (let i = 0, key = 0; i < count; i++, key += 4) {
    const at = starts[i];
    const head = slots[at];
    const tag = keys[key];
    const id = (head >> 4) - 1;
    const differs =
      ((head & 15) ^ tag) |
      (slots[at + 1] ^ keys[key + 1]) |
      (slots[at + 2] ^ keys[key + 2]) |
      (slots[at + 3] ^ keys[key + 3]);
    // The sign bit is set if the key differs, or is long or missing.
    ids[from + i] = id | ((differs | (0 - differs) | (LONG - 1 - tag)) >> 31);
  }
}

/** An open-addressing table of packed keys. A slot is a key's words, with its id + 1 above the tag. */
class WordTable {
  size = 0;
  longBytes = 0;
  #slots: Int32Array;
  #shift: number;
  /** The bytes of the texts that do not fit a slot, and where each id's text starts in them. */
  #long = new Uint8Array(0);
  #longView = viewOf(this.#long);
  #longStarts = new Int32Array(0);

  constructor(expectedKeys: number) {
    this.#shift = Math.clz32(2 * (Math.max(CHUNK, expectedKeys) + CHUNK) - 1);
    this.#slots = new Int32Array(4 * 2 ** (32 - this.#shift));
  }

  /** Looks up the `count` keys in `words`, and writes their ids to `ids` from `from` on. */
  probe(
    lookup: Lookup,
    ids: Int32Array,
    from: number,
    count: number,
    text?: TextColumn,
    view?: DataView,
  ): void {
    const adds = lookup === 'add';
    if (adds && 8 * (this.size + count) > this.#slots.length) this.#grow();
    const slots = this.#slots;
    const mask = slots.length - 1;
    probeFirstSlots(slots, this.#shift, ids, from, count);
    const unmatched = lookup === 'match' ? MISSING : -1;
    for (let i = 0; i < count; i++) {
      if (ids[from + i] >= 0) continue;
      const tag = words[4 * i];
      const a = words[4 * i + 1];
      const b = words[4 * i + 2];
      const c = words[4 * i + 3];
      let id = -1;
      for (let at = positions[i]; tag !== unmatched; at = (at + 4) & mask) {
        const head = slots[at];
        if (head === 0) {
          if (!adds) break;
          id = this.size++;
          slots[at] = ((id + 1) << 4) | tag;
          slots[at + 1] = a;
          slots[at + 2] = b;
          slots[at + 3] = c;
          if (tag === LONG) this.#keepLong(id, text as TextColumn, from + i, c);
          break;
        }
        if (((slots[at + 1] ^ a) | (slots[at + 2] ^ b) | (slots[at + 3] ^ c)) !== 0) continue;
        if ((head & 15) !== tag) continue;
        const found = (head >> 4) - 1;
        if (tag === LONG && !this.#isLong(found, text as TextColumn, view as DataView, from + i, c))
          continue;
        id = found;
        break;
      }
      ids[from + i] = id;
    }
  }

  /** Looks up the pairs of a number and an integer in `before`, and writes their ids. */
  probeNumbers(
    lookup: Lookup,
    ids: Int32Array,
    values: Float64Array,
    before: Int32Array | undefined,
  ): void {
    for (let from = 0; from < ids.length; from += CHUNK) {
      const count = Math.min(CHUNK, ids.length - from);
      packNumbers(values, before, from, count);
      this.probe(lookup, ids, from, count);
    }
  }

  #keepLong(id: number, { codes, dictionary }: TextColumn, row: number, length: number): void {
    if (this.longBytes + length > this.#long.length) {
      this.#long = grown(this.#long, 2 * (this.longBytes + length));
      this.#longView = viewOf(this.#long);
    }
    if (id >= this.#longStarts.length) this.#longStarts = grown(this.#longStarts, 2 * id + CHUNK);
    const start = dictionary.offsets[codes[row]];
    this.#longStarts[id] = this.longBytes;
    this.#long.set(dictionary.bytes.subarray(start, start + length), this.longBytes);
    this.longBytes += length;
  }

  #isLong(id: number, text: TextColumn, view: DataView, row: number, length: number): boolean {
    const kept = this.#longView;
    const own = this.#longStarts[id];
    const start = text.dictionary.offsets[text.codes[row]];
    for (let j = 0; j < length - 4; j += 4) {
      if (kept.getInt32(own + j, true) !== view.getInt32(start + j, true)) return false;
    }
    return kept.getInt32(own + length - 4, true) === view.getInt32(start + length - 4, true);
  }

  #grow(): void {
    if (this.size >= MOST_KEYS) throw new RangeError('A hash table is full.');
    const old = this.#slots;
    // Small tables grow fourfold, which saves most of the moves.
    const doublings = old.length < 2 ** 20 ? 2 : 1;
    const slots =
      spares.get(old.length << doublings)?.fill(0) ?? new Int32Array(old.length << doublings);
    spares.delete(slots.length);
    const mask = slots.length - 1;
    const shift = this.#shift - doublings;
    for (let from = 0; from < old.length; from += 4) {
      if (old[from] === 0) continue;
      let at = (hashWords(old, from) >>> shift) << 2;
      while (slots[at] !== 0) at = (at + 4) & mask;
      slots[at] = old[from];
      slots[at + 1] = old[from + 1];
      slots[at + 2] = old[from + 2];
      slots[at + 3] = old[from + 3];
    }
    this.release();
    this.#slots = slots;
    this.#shift = shift;
  }

  release(): void {
    if (this.#slots.length <= LARGEST_SPARE) spares.set(this.#slots.length, this.#slots);
  }
}

/** Writes the id that is known for each code, and says whether none was UNSEEN. */
function translate(codes: Int32Array, known: Int32Array, ids: Int32Array): boolean {
  let signs = 0;
  for (let i = 0; i < codes.length; i++) {
    const id = known[codes[i] + 1];
    ids[i] = id;
    signs |= id + 1;
  }
  return signs >= 0;
}

/** Lists the UNSEEN codes in `out`, in the order in which they first appear, and marks them as seen. */
function listUnseen(codes: Int32Array, known: Int32Array, out: Int32Array): Int32Array {
  let count = 0;
  for (let i = 0, entries = known.length - 1; i < codes.length; i++) {
    const code = codes[i];
    if (known[code + 1] !== UNSEEN) continue;
    known[code + 1] = -1;
    out[count++] = code;
    if (code >= 0 && --entries === 0) break;
  }
  return out.subarray(0, count);
}

/** Numbers the texts of one column. An entry of a dictionary that repeats is looked up once. */
class TextTable extends WordTable {
  #dictionary: Dictionary | undefined;
  #lookup: Lookup | undefined;
  /** The id of each entry of `#dictionary`, after that of the missing value. */
  #known: Int32Array | undefined;

  idsOf(column: TextColumn, lookup: Lookup): Int32Array {
    const { codes, dictionary } = column;
    const isRepeated = dictionary === this.#dictionary && lookup === this.#lookup;
    if (!isRepeated) this.#known = undefined;
    this.#dictionary = dictionary;
    this.#lookup = lookup;
    if (!isRepeated && 2 * dictionary.offsets.length > codes.length)
      return this.#each(column, lookup);
    const isKnown = this.#known !== undefined;
    this.#known ??= new Int32Array(dictionary.offsets.length).fill(UNSEEN);
    const known = this.#known;
    const ids = new Int32Array(codes.length);
    if (isKnown && translate(codes, known, ids)) return ids;
    // The search stops once it has met every entry, so a later missing value takes a second round.
    do {
      const unseen = listUnseen(codes, known, ids);
      const found = this.#each({ type: 'text', codes: unseen, dictionary }, lookup);
      for (let i = 0; i < unseen.length; i++) known[unseen[i] + 1] = found[i];
    } while (!translate(codes, known, ids));
    return ids;
  }

  #each(column: TextColumn, lookup: Lookup): Int32Array {
    const ids = new Int32Array(column.codes.length);
    const view = viewOf(column.dictionary.bytes);
    for (let from = 0; from < ids.length; from += CHUNK) {
      const count = Math.min(CHUNK, ids.length - from);
      packTexts(column, view, from, count);
      this.probe(lookup, ids, from, count, column, view);
    }
    return ids;
  }
}

/** Numbers the pairs of an earlier id and a number: in an array while they suit one, and then by hash. */
class NumberTable {
  #table: DirectTable | WordTable = new DirectTable();

  constructor(private readonly expectedKeys: number) {}

  get size(): number {
    return this.#table.size;
  }

  release(): void {
    if (this.#table instanceof WordTable) this.#table.release();
  }

  /** The ids in `before` are below `height`. */
  idsOf(
    values: Float64Array,
    before: Int32Array | undefined,
    height: number,
    lookup: Lookup,
  ): Int32Array {
    const ids = new Int32Array(values.length);
    const table = this.#table;
    if (table instanceof WordTable) table.probeNumbers(lookup, ids, values, before);
    else if (lookup !== 'add') table.find(values, before, ids, lookup === 'find');
    else if (!table.add(values, before, height, ids)) {
      const keys = table.keys();
      this.#table = new WordTable(this.expectedKeys);
      this.idsOf(keys.values, keys.before, height, lookup);
      return this.idsOf(values, before, height, lookup);
    }
    return ids;
  }
}

/**
 * Numbers keys of any number of columns, by numbering each pair of the id so far and the next
 * column's value. With no columns, every row has the same key.
 */
export class KeyTable {
  /** How many keys there are. Their ids count from 0. */
  size = 0;
  readonly #texts: TextTable[] = [];
  readonly #pairs: NumberTable[] = [];
  /** For each column, the times that do not fit one number. */
  readonly #fineTimes: WordTable[] = [];

  /** Room is made at once for `expectedKeys` keys that are one text or end in a number. */
  constructor(private readonly expectedKeys = 0) {}

  /** An estimate of the memory in use, which depends on the keys alone. */
  get bytes(): number {
    const keys = [...this.#texts, ...this.#pairs, ...this.#fineTimes].reduce(
      (sum, own) => sum + (own?.size ?? 0),
      0,
    );
    return this.#texts.reduce((sum, { longBytes }) => sum + 3 * longBytes, BYTES_PER_KEY * keys);
  }

  /** Hands the table's memory on to later tables. Nothing may be looked up afterwards. */
  release(): void {
    for (const own of [
      ...this.#texts.splice(0),
      ...this.#pairs.splice(0),
      ...this.#fineTimes.splice(0),
    ])
      own?.release();
  }

  /** Returns the id of each row of `keys`. */
  idsOf(keys: EncodedBlock, lookup: Lookup): Int32Array {
    const { rows } = keys;
    let ids: Int32Array | undefined;
    let count = 1;
    const columns = keys.columns.map((column, c) => this.#withExactTimes(column, c, lookup));
    for (const [p, part] of keyParts(columns).entries()) {
      let values = part;
      if (!(values instanceof Float64Array)) {
        this.#texts[p] ??= new TextTable(keys.columns.length === 1 ? this.expectedKeys : 0);
        const own = this.#texts[p].idsOf(values, lookup);
        if (!ids) {
          ids = own;
          this.size = count = this.#texts[p].size;
          continue;
        }
        values = new Float64Array(own);
      }
      this.#pairs[p] ??= new NumberTable(this.expectedKeys);
      ids = this.#pairs[p].idsOf(values, ids, count, lookup);
      this.size = count = this.#pairs[p].size;
    }
    if (ids) return ids;
    if (lookup === 'add' && rows > 0) this.size = 1;
    return new Int32Array(rows).fill(this.size - 1);
  }

  /** Numbers the times that do not fit one number, and gives each a stand-in beyond the range of dates. */
  #withExactTimes(column: EncodedColumn, c: number, lookup: Lookup): EncodedColumn {
    const nanos = nanosOf(column);
    if (!nanos) return column;
    const [millis, values] = [numbersOf(column), keyNumbers(column)];
    const rows: number[] = [];
    for (let i = 0; i < values.length; i++)
      if (!fitsOneNumber(millis[i], nanos[i]) && !Number.isNaN(millis[i])) rows.push(i);
    if (rows.length > 0) {
      const ids = new Int32Array(rows.length);
      const [fineMillis, fineNanos] = [new Float64Array(rows.length), new Int32Array(rows.length)];
      for (let i = 0; i < rows.length; i++) {
        fineMillis[i] = millis[rows[i]];
        fineNanos[i] = nanos[rows[i]];
      }
      this.#fineTimes[c] ??= new WordTable(0);
      this.#fineTimes[c].probeNumbers(lookup, ids, fineMillis, fineNanos);
      for (let i = 0; i < rows.length; i++) values[rows[i]] = BEYOND_DATES + 4 * ids[i];
    }
    return { type: 'number', values };
  }
}

/** Lists the rows at which the ids from `first` up to `end` first appear. */
export function firstRows(ids: Int32Array, first: number, end: number): Int32Array {
  const rows = new Int32Array(end - first);
  // Each row is written and perhaps overwritten, since a branch here would often be mispredicted.
  for (let i = 0, found = 0; found < rows.length; i++) {
    rows[found] = i;
    found += +(ids[i] === first + found);
  }
  return rows;
}

/** A column whose first rows hardly repeat is not worth hashing to its end. */
const FIRST_ROWS = 1024;

/**
 * Gives each distinct text of a column one entry, in the order in which they first appear. It
 * returns undefined if there are more than `most`, or if the first rows hardly repeat.
 */
export function withDistinctTexts(column: TextColumn, most: number): TextColumn | undefined {
  const table = new TextTable(0);
  const first = column.codes.subarray(0, FIRST_ROWS);
  table.idsOf({ ...column, codes: first }, 'add');
  if (table.size > Math.min(most, 0.9 * first.length)) return undefined;
  const codes = table.idsOf(column, 'add');
  if (table.size > most) return undefined;
  const entries = flattenText(textOf(takeCells(column, firstRows(codes, 0, table.size))));
  if (entries.codes.includes(-1))
    for (let i = 0; i < codes.length; i++) codes[i] = entries.codes[codes[i]];
  return { type: 'text', codes, dictionary: entries.dictionary };
}
