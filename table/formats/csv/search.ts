// Looks past a file's first rows for the columns whose type, date order or decimal mark they leave open.

import { MissingValues } from '../../column/missing-values.js';
import { type CellKind, type CellStats, mergeCellStats } from '../../inference/cell-stats.js';
import { CellBatch } from '../../kernels/cells.js';
import { readBytes } from '../scan/file-bytes.js';
import type { ReadSettings } from '../scan/options.js';
import { mapOnWorkers, type ReadContext } from '../scan/scan.js';
import { LF, nextLineOffset, QUOTE, type TextChunk } from '../text/lines.js';
import { isSplittable } from '../text/source.js';
import { certainRowStart, endOfWholeRows } from './quotes.js';
import { type RowRange, splitRowChunks } from './row-boundaries.js';
import type { CsvSplit } from './row-reader.js';
import { type CellCounter, cellCounter, collectCellStats } from './sample.js';
import { CellScanner } from './scanner.js';
import { blankSkipped } from './skips.js';

/** A smaller input is searched whole, which costs little more than probing it. */
const MIN_PROBED_BYTES = 2 ** 23;
const PROBES = 32;
const PROBE_BYTES = 2 ** 16;
const PROBE_ROWS = 20;
/** When `GroupedStats` holds this many groups, it counts them and starts anew, to bound its memory. */
const MAX_GROUPS = 50_000;
/** A date and a time of day whose digits have no bearing on inference. */
const DATE_AND_CLOCK = /^[-./\d]{8,10} ([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,3})?)?$/;

/** The statistics of each of a file's columns in some of its rows. */
interface Findings {
  columnStats: CellStats[];
}

/**
 * Collects the statistics of a few rows from `offset` on, or none if no row's start is certain
 * there.
 */
export function probe(
  split: CsvSplit & RowRange,
  offset: number,
  settings: ReadSettings,
): Findings {
  const { source, delimiter, data } = split;
  const none = { columnStats: split.columnIndices.map(() => ({})) };
  if (!isSplittable(source) || source.backslashEscapes) return none;
  const line = nextLineOffset(source, offset);
  const read = readBytes(source.file, line, Math.min(line + PROBE_BYTES, data.end));
  const bytes = read.subarray(0, read.lastIndexOf(LF) + 1);
  const first = bytes.includes(QUOTE) ? certainRowStart(bytes, 0, bytes.length - 1, delimiter) : 0;
  if (first < 0) return none;
  const end = line + endOfWholeRows(bytes, first, delimiter);
  return collectCellStats({ ...split, start: line + first, end }, settings, PROBE_ROWS);
}

/**
 * Returns a number that is the same for all plain numbers that inference cannot tell apart, or -1
 * for any other cell. It holds the length, the sign, the mark and its place, and whether the first
 * and the last digit are zeros.
 */
function numberShape(bytes: Buffer, from: number, end: number): number {
  const start = bytes[from] === 45 ? from + 1 : from;
  if (end - start > 15 || end === start) return -1;
  let mark = 0;
  for (let at = start; at < end; at++) {
    if ((bytes[at] - 48) >>> 0 < 10) continue;
    if (mark > 0 || (bytes[at] !== 44 && bytes[at] !== 46)) return -1;
    mark = (at - start + 1) * 2 + (bytes[at] === 44 ? 1 : 0);
  }
  const zeros = (bytes[start] === 48 ? 2 : 0) + (bytes[end - 1] === 48 ? 1 : 0);
  return ((mark * 16 + end - start) * 4 + zeros) * 2 + start - from;
}

/** Counts a column's cells in groups of like ones, since classifying one takes microseconds. */
class GroupedStats {
  #stats: CellStats = {};
  readonly #groups = new Map<
    number | string,
    { text: string; inQuotes: boolean; offset: number; count: number }
  >();
  readonly #file: number;
  readonly #missing: MissingValues;
  readonly #count: CellCounter;

  constructor(file: number, missing: MissingValues, count: CellCounter) {
    this.#file = file;
    this.#missing = missing;
    this.#count = count;
  }

  /** Counts the cell from `start` to `end`, which the scanner reads if its shape does not suffice. */
  addSpan(chunk: TextChunk, start: number, end: number, scanner: CellScanner): void {
    const shape = this.#missing.numbers.length > 0 ? -1 : numberShape(chunk.bytes, start, end);
    const group = this.#groups.get(shape);
    if (group) group.count++;
    else {
      scanner.at = start;
      this.addText(scanner.cell(chunk), scanner.inQuotes, chunk.offset + start, shape);
    }
  }

  addText(text: string, inQuotes: boolean, offset: number, shape = -1): void {
    const like =
      shape < 0 && DATE_AND_CLOCK.test(text) ? text.slice(0, text.indexOf(' ') + 1) : text;
    const key = shape >= 0 ? shape : inQuotes ? `"${like}` : like;
    const group = this.#groups.get(key);
    if (group) group.count++;
    else if (this.#groups.set(key, { text, inQuotes, offset, count: 1 }).size >= MAX_GROUPS)
      this.finish();
  }

  finish(): CellStats {
    for (const { text, inQuotes, offset, count } of this.#groups.values()) {
      const own: CellStats = count === 1 ? this.#stats : {};
      this.#count(own, text, inQuotes, { file: this.#file, offset });
      if (count === 1) continue;
      for (const kind of Object.keys(own) as CellKind[]) {
        const counted = own[kind];
        if (typeof counted === 'object') counted.count = count;
      }
      this.#stats = mergeCellStats(this.#stats, own);
    }
    this.#groups.clear();
    return this.#stats;
  }
}

/** Collects the statistics of all rows of a split, skipping columns whose index is -1. */
export function searchSplit(split: CsvSplit & RowRange, settings: ReadSettings): Findings {
  const { columnIndices, delimiter, file } = split;
  const missing = new MissingValues(settings.missing);
  const scanner = new CellScanner(split);
  const columns = columnIndices.map((index) =>
    index < 0 ? undefined : new GroupedStats(file, missing, cellCounter(split, settings)),
  );
  for (const chunk of splitRowChunks(split)) {
    blankSkipped(split, chunk);
    const batch = new CellBatch(chunk.bytes, 0, columns.length);
    for (let at = 0; at < chunk.bytes.length; ) {
      const stopped = batch.splitCsv(at, Infinity, delimiter, 1);
      for (const [cell, column] of columns.entries()) {
        for (const row of column ? batch.filled(cell) : [])
          column?.addSpan(chunk, batch.cellStart(row, cell), batch.cellEnd(row, cell), scanner);
      }
      scanner.at = batch.next;
      for (let cell = 0; stopped && (cell === 0 || !scanner.ended); cell++) {
        const offset = chunk.offset + scanner.at;
        const text = scanner.cell(chunk);
        columns[cell]?.addText(text, scanner.inQuotes, offset);
      }
      at = scanner.at;
    }
  }
  return { columnStats: columns.map((column) => column?.finish() ?? {}) };
}

/** Merges the statistics of several files or splits into one for each column of the table. */
export function mergeByColumn(
  width: number,
  parts: { columnIndices: number[] }[],
  found: Findings[],
): CellStats[] {
  const sums = Array.from({ length: width }, (): CellStats => ({}));
  for (const [i, { columnIndices }] of parts.entries()) {
    for (const [c, index] of columnIndices.entries()) {
      if (index >= 0) sums[index] = mergeCellStats(sums[index], found[i].columnStats[c]);
    }
  }
  return sums;
}

/** Picks places at equal distances in the splits, taken end to end. */
function probePlaces<S extends CsvSplit>(splits: S[]): (S & { offset: number })[] {
  const step = splits.reduce((sum, { bytes }) => sum + bytes, 0) / PROBES;
  let next = step / 2;
  return splits.flatMap((split) => {
    const places = [];
    for (; next < split.bytes; next += step)
      places.push({ ...split, offset: split.start + Math.floor(next) });
    next -= split.bytes;
    return places;
  });
}

/**
 * Reads more cells of the columns that `undecided` lists, and adds them to `columnStats`. In a
 * large input it first tries a few rows from all over, and reads every row only if a column stays
 * undecided. A column with no value so far is always read whole, since its few values must all fit
 * its type.
 */
export async function settleColumns(
  context: ReadContext,
  splits: (CsvSplit & RowRange)[],
  columnStats: CellStats[],
  undecided: () => number[],
): Promise<void> {
  const { settings } = context;
  const narrowed = (columns: number[]): typeof splits => {
    const wanted = new Set(columns);
    return splits.map((split) => ({
      ...split,
      columnIndices: split.columnIndices.map((index) => (wanted.has(index) ? index : -1)),
    }));
  };
  const filled = undecided().filter((c) => columnStats[c].time || columnStats[c].number);
  if (filled.length > 0 && splits.reduce((sum, { bytes }) => sum + bytes, 0) > MIN_PROBED_BYTES) {
    const places = probePlaces(narrowed(filled));
    const found = await mapOnWorkers(context, places, (place) =>
      probe(place, place.offset, settings),
    );
    const probed = mergeByColumn(columnStats.length, places, found);
    for (const c of filled) columnStats[c] = mergeCellStats(columnStats[c], probed[c]);
  }
  const left = undecided();
  if (left.length === 0) return;
  const parts = narrowed(left);
  const found = await mapOnWorkers(context, parts, (split) => searchSplit(split, settings));
  const whole = mergeByColumn(columnStats.length, parts, found);
  // The search counts the first rows again, but not the kinds that only the sample looks for.
  for (const c of left) columnStats[c] = { ...columnStats[c], ...whole[c] };
}
