// Compacts encoded blocks, and cuts or concatenates them into blocks of another size.
import { BLOCK_TEXT_BYTES, ROW_ARRAYS, type TimeColumn } from '../column/block.js';
import type { Dictionary, EncodedBlock, EncodedColumn, TextColumn } from '../column/encoded.js';
import { slice, sliceColumn } from './blocks.js';
import { isText, rowLimit, sizeOf, textOf, unclearedBuffer, viewOf } from './columns.js';

/** From this length on, one call of `set` copies a text faster than a loop does. */
const LONG_TEXT = 80;

/** Cuts a large block into views of the usual size, or smaller ones if its texts are long. */
export function* slices({ rows, columns }: EncodedBlock): Generator<EncodedBlock> {
  const block = { rows, columns };
  let bytes = 0;
  for (const column of block.columns) {
    if (column.type === 'text') bytes += column.dictionary.bytes.length;
    else if (column.type === 'string') for (const text of column.values) bytes += text?.length ?? 0;
  }
  const step = Math.min(
    rowLimit(block.columns),
    Math.ceil((block.rows * BLOCK_TEXT_BYTES) / bytes),
  );
  for (let from = 0; from < block.rows; from += step) yield slice(block, from, from + step);
}

/** Counts the bytes of the rows' texts, each as often as it occurs. */
function textBytes({ codes, dictionary: { offsets } }: TextColumn): number {
  let total = 0;
  for (let i = 0; i < codes.length; i++) {
    if (codes[i] >= 0) total += offsets[codes[i] + 1] - offsets[codes[i]];
  }
  return total;
}

/** Copies text `i` from `from[starts[i]]` to `to[offsets[i]]`. `to` must have 12 bytes to spare. */
function copyTexts(
  from: Uint8Array,
  starts: Int32Array,
  to: Uint8Array,
  offsets: Int32Array,
): void {
  const source = viewOf(from);
  const target = viewOf(to);
  const lastWholeStart = from.length - 12;
  for (let i = 0; i < starts.length; i++) {
    const start = starts[i];
    const at = offsets[i];
    const length = offsets[i + 1] - at;
    if (length >= LONG_TEXT) to.set(from.subarray(start, start + length), at);
    else if (start + length > lastWholeStart)
      for (let j = 0; j < length; j++) to[at + j] = from[start + j];
    else {
      // Most texts take one round whatever their length, so the processor can run ahead to the next
      // ones. The next text overwrites what went too far.
      for (let j = 0; j < length; j += 12) {
        target.setInt32(at + j, source.getInt32(start + j, true), true);
        target.setInt32(at + j + 4, source.getInt32(start + j + 4, true), true);
        target.setInt32(at + j + 8, source.getInt32(start + j + 8, true), true);
      }
    }
  }
}

/**
 * Gives each row an entry of its own, so that the result depends on the texts alone. If they would
 * take over `most` bytes, it returns the column as it is.
 */
export function flattenText(column: TextColumn, most = Infinity): TextColumn {
  const given = column.codes;
  const entries = column.dictionary.offsets;
  const offsets = new Int32Array(given.length + 1);
  // To save an array, this first holds where each text starts, and is then filled with the codes.
  const codes = new Int32Array(given.length);
  let total = 0;
  for (let i = 0; i < given.length; i++) {
    const code = given[i];
    if (code >= 0) {
      codes[i] = entries[code];
      total += entries[code + 1] - entries[code];
    }
    offsets[i + 1] = total;
  }
  if (total > most) return column;
  const bytes = new Uint8Array(unclearedBuffer(total + 12));
  copyTexts(column.dictionary.bytes, codes, bytes, offsets);
  bytes.fill(0, total);
  for (let i = 0; i < given.length; i++) codes[i] = i | (given[i] >> 31);
  return { type: 'text', codes, dictionary: { bytes: bytes.subarray(0, total), offsets } };
}

function compactColumn(column: EncodedColumn): EncodedColumn {
  if (column.type !== 'text') return column.type === 'string' ? textOf(column) : column;
  const { bytes, offsets } = column.dictionary;
  return offsets.length - 1 <= column.codes.length ? column : flattenText(column, bytes.length);
}

/** Encodes a block's text, and drops dictionaries that are mostly unused. Do this before holding it. */
export const compact = ({ rows, columns }: EncodedBlock): EncodedBlock => ({
  rows,
  columns: columns.map(compactColumn),
});

/** Counts the bytes that a compacted block holds. */
export function bytesOf({ columns }: EncodedBlock): number {
  let total = 0;
  for (const column of columns) {
    if (isText(column)) {
      const { codes, dictionary } = textOf(column);
      total += codes.byteLength + dictionary.bytes.length + dictionary.offsets.byteLength;
    } else
      total +=
        column.values.byteLength *
        (1 + ROW_ARRAYS.filter((name) => (column as TimeColumn)[name]).length);
  }
  return total;
}

function concatText(parts: TextColumn[], rows: number): TextColumn {
  const firstCodes = new Map<Dictionary, number>();
  let entries = 0;
  let size = 0;
  for (const { dictionary } of parts) {
    if (firstCodes.has(dictionary)) continue;
    firstCodes.set(dictionary, entries);
    entries += dictionary.offsets.length - 1;
    size += dictionary.bytes.length;
  }
  const bytes = Buffer.allocUnsafeSlow(size);
  const offsets = new Int32Array(entries + 1);
  let at = 0;
  for (const [{ bytes: own, offsets: starts }, first] of firstCodes) {
    const used = own.subarray(starts[0], starts[starts.length - 1]);
    // Unlike `set`, `fill` is a plain memcpy from shared memory too.
    if (used.length > 0) bytes.fill(used, at, at + used.length);
    const shift = at - starts[0];
    for (let i = 1; i < starts.length; i++) offsets[first + i] = starts[i] + shift;
    at += used.length;
  }
  const codes = new Int32Array(rows);
  let row = 0;
  for (const { codes: own, dictionary } of parts) {
    const first = firstCodes.get(dictionary) as number;
    for (let i = 0; i < own.length; i++) codes[row++] = own[i] < 0 ? -1 : own[i] + first;
  }
  return {
    type: 'text',
    codes,
    dictionary: { bytes: new Uint8Array(bytes.buffer, 0, at), offsets },
  };
}

function concatColumns(parts: EncodedColumn[], rows: number): EncodedColumn {
  const [first] = parts;
  if (isText(first)) return concatText(parts.map(textOf), rows);
  const joined = {
    ...first,
    values: new Float64Array(unclearedBuffer(8 * rows * sizeOf(first))),
  } as TimeColumn;
  for (const name of ROW_ARRAYS)
    if (parts.some((part) => (part as TimeColumn)[name]))
      joined[name] = new Float64Array(rows).fill(Number.NaN);
  let at = 0;
  for (const part of parts as TimeColumn[]) {
    joined.values.set(part.values, at);
    for (const name of ROW_ARRAYS) if (part[name]) joined[name]?.set(part[name], at);
    at += part.values.length;
  }
  return joined;
}

/** Joins one or more compacted blocks into one. */
export function concat(blocks: EncodedBlock[]): EncodedBlock {
  if (blocks.length === 1) return blocks[0];
  const rows = blocks.reduce((sum, block) => sum + block.rows, 0);
  const columnAt = (c: number): EncodedColumn[] => blocks.map((block) => block.columns[c]);
  return { rows, columns: blocks[0].columns.map((_, c) => concatColumns(columnAt(c), rows)) };
}

/**
 * Cuts the rows into compacted blocks of about `bytes`, and of at most `rows` if that is given. The
 * cuts depend on the rows alone, not on the blocks in which they came, so a spill upstream changes
 * nothing downstream.
 */
export function* rebatch(
  blocks: Iterable<EncodedBlock>,
  bytes: number,
  rows?: number,
): Generator<EncodedBlock> {
  let held: EncodedBlock[] = [];
  let heldRows = 0;
  let heldBytes = 0;
  for (const given of blocks) {
    const columns = given.columns.map((column) => (isText(column) ? textOf(column) : column));
    const texts = columns.filter((column) => column.type === 'text');
    const width = columns.reduce((sum, column) => sum + 8 * sizeOf(column), 0);
    const most = rows ?? rowLimit(columns);
    for (let from = 0; from < given.rows; ) {
      let to = Math.min(given.rows, from + most - heldRows);
      let size = width * (to - from);
      for (const text of texts) size += textBytes(sliceColumn(text, from, to) as TextColumn);
      if (heldBytes + size >= bytes) {
        for (to = from, size = 0; heldBytes + size < bytes; to++) {
          size += width;
          for (const { codes, dictionary } of texts) {
            const code = codes[to];
            if (code >= 0) size += dictionary.offsets[code + 1] - dictionary.offsets[code];
          }
        }
      }
      held.push(compact(slice({ rows: given.rows, columns }, from, to)));
      heldRows += to - from;
      heldBytes += size;
      from = to;
      if (heldRows < most && heldBytes < bytes) continue;
      yield concat(held);
      held = [];
      heldRows = heldBytes = 0;
    }
  }
  if (held.length > 0) yield concat(held);
}
