// What the readers of all formats share: jobs over the files, and the division into partitions.
import { type Context, type InputFile, TaskError } from '../../../rdd/index.js';
import type { Block } from '../block.js';
import { DataError, UsageError } from '../errors.js';
import { Table } from '../table.js';
import type { Circumstances, Plan } from './cells/decide.js';
import type { Settings } from './options.js';
import { afterLines, lineAfter, placeOf } from './text/lines.js';
import { isSplittable, openText, type Source } from './text/source.js';

const SMALL_PARTITION = 2 ** 20;
const LARGE_PARTITION = 32 * 2 ** 20;
const SMALL_PARTITIONS = 8;

/** One call of `readTable`. */
export interface Reading {
  sc: Context;
  files: InputFile[];
  settings: Settings;
  signal?: AbortSignal;
  note(text: string): void;
}

/** A stretch of a file that one task reads. */
export interface Piece {
  /** The file's position among those read. */
  file: number;
  start: number;
  end: number;
  /** About how many stored bytes it takes. */
  bytes: number;
}

/** Rethrows what a task found wrong with the data as itself: host and stage do not help there. */
export function rethrowPlainly(error: unknown): never {
  const cause = error instanceof TaskError ? (error.cause as Error | undefined) : undefined;
  if (cause?.name === 'DataError') throw new DataError(cause.message);
  if (cause?.name === 'UsageError') throw new UsageError(cause.message);
  throw error;
}

/** Runs `look` on each item on the workers, and gives the results in order. */
export async function lookAt<T, R>(
  { sc, signal }: Reading,
  items: T[],
  look: (item: T) => R,
): Promise<R[]> {
  if (items.length === 0) return [];
  const partitions = Math.min(items.length, sc.defaultParallelism * 4);
  return sc.parallelize(items, partitions).map(look).collect({ signal }).catch(rethrowPlainly);
}

/** It depends on the data alone, so that every cluster gives the same partitions and results. */
function partitionCount({ settings }: Reading, bytes: number): number {
  const small = Math.min(SMALL_PARTITIONS, Math.ceil(bytes / SMALL_PARTITION));
  return settings.partitions ?? Math.max(1, small, Math.ceil(bytes / LARGE_PARTITION));
}

/** The stored bytes that a partition should hold. */
export function partitionBytes(reading: Reading): number {
  const bytes = reading.files.reduce((sum, { size }) => sum + size, 0);
  return bytes / partitionCount(reading, bytes);
}

/** Offsets that cut a source from `start` on into about equal parts. They fall inside lines. */
export function cutsOf(source: Source, start: number, bytes: number): number[] {
  const length = source.file.size - start;
  const parts = isSplittable(source) ? Math.min(length, Math.round(source.file.size / bytes)) : 1;
  return Array.from(
    { length: parts - 1 },
    (_, i) => start + Math.floor((length * (i + 1)) / parts),
  );
}

/** The pieces between some rising offsets. */
export function piecesBetween(source: Source, file: number, offsets: number[]): Piece[] {
  const { size } = source.file;
  return offsets.slice(1).flatMap((end, i) => {
    const start = offsets[i];
    const bytes = isSplittable(source) ? Math.min(end, size) - start : size;
    return start < end ? [{ file, start, end, bytes }] : [];
  });
}

/** A file in which every line from `start` on is a row. */
export interface Opened {
  source: Source;
  start: number;
}

export interface LinePiece extends Piece {
  source: Source;
}

/** Opens the files of a format that has no titles or footers to find. */
export async function openLines(reading: Reading): Promise<Opened[]> {
  const { encoding, skipLines } = reading.settings;
  const opened = await lookAt(reading, reading.files, (file) => {
    const source = openText(file, encoding);
    return { source, start: afterLines(source, skipLines) };
  });
  for (const { source } of opened) for (const note of source.notes) reading.note(note);
  return opened;
}

/** Cuts such files into pieces. */
export function linePieces(reading: Reading, opened: Opened[]): LinePiece[] {
  const bytes = partitionBytes(reading);
  return opened.flatMap(({ source, start }, file) => {
    const cuts = cutsOf(source, start, bytes).map((cut) => lineAfter(source, cut));
    return piecesBetween(source, file, [start, ...cuts, Infinity]).map((piece) => ({
      ...piece,
      source,
    }));
  });
}

/** How messages about these sources are placed and delivered. */
export function circumstancesOf(reading: Reading, sources: Source[]): Circumstances {
  return {
    settings: reading.settings,
    usualMark: '.',
    placeOf: ({ file, offset }) => placeOf(sources[file], offset),
    note: reading.note,
  };
}

/** The table whose partitions hold neighbouring pieces, so that small files share one. */
export function tableOf<P extends { bytes: number }>(
  reading: Reading,
  plans: Plan[],
  pieces: P[],
  read: (pieces: P[]) => Iterable<Block> | AsyncIterable<Block>,
): Table {
  const total = pieces.reduce((sum, { bytes }) => sum + bytes, 0);
  const count = partitionCount(
    reading,
    reading.files.reduce((sum, { size }) => sum + size, 0),
  );
  const groups = new Map<number, P[]>();
  let before = 0;
  for (const piece of pieces) {
    const index = Math.min(
      count - 1,
      Math.floor(((before + piece.bytes / 2) / (total || 1)) * count),
    );
    groups
      .set(index, groups.get(index) ?? [])
      .get(index)
      ?.push(piece);
    before += piece.bytes;
  }
  const parts = groups.size > 0 ? [...groups.values()] : [[]];
  const blocks = reading.sc
    .parallelize(parts, parts.length)
    .mapPartitions((own) => read([...own].flat()));
  return Table.fromBlocks(
    blocks,
    plans.map(({ field }) => field),
  );
}
