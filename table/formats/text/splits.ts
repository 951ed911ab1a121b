// Divides text files into splits that begin at the start of a line.

import { isUrl } from '../../../rdd/internal/storage.js';
import type { InferenceContext } from '../../inference/column-specs.js';
import { mapOnWorkers, partitionBytes, type ReadContext } from '../scan/scan.js';
import { locationOf, nextLineOffset, offsetAfterLines } from './lines.js';
import { isSplittable, openText, type TextSource } from './source.js';

const COUNTED_BYTES = 2 ** 20;

/** A range of whole rows in one text file, like Hadoop's FileSplit. `end` may be Infinity. */
export interface TextSplit {
  source: TextSource;
  /** The file's index in `ReadContext.files`. */
  file: number;
  start: number;
  end: number;
  /** The approximate size on disk, by which partitions are balanced. */
  bytes: number;
}

/**
 * Returns offsets that divide a source from `start` on into parts of about `bytes` each. They are
 * not yet aligned to lines. A source that is not splittable gets none.
 */
export function splitOffsets(source: TextSource, start: number, bytes: number): number[] {
  const length = source.file.size - start;
  const parts = isSplittable(source) ? Math.min(length, Math.round(source.file.size / bytes)) : 1;
  return Array.from(
    { length: parts - 1 },
    (_, i) => start + Math.floor((length * (i + 1)) / parts),
  );
}

/** Makes a split between each pair of consecutive offsets, leaving out empty ones. */
export function splitsBetween(source: TextSource, file: number, offsets: number[]): TextSplit[] {
  const { size } = source.file;
  return offsets.slice(1).flatMap((end, i) => {
    const start = offsets[i];
    const bytes = isSplittable(source) ? Math.min(end, size) - start : size;
    return start < end ? [{ source, file, start, end, bytes }] : [];
  });
}

/** An opened text file, and the offset from which every line is a row. */
export interface OpenedText {
  source: TextSource;
  start: number;
}

/** Opens the files of a line-based format, which has no titles or footers to detect. */
export async function openLineFiles(context: ReadContext): Promise<OpenedText[]> {
  const { settings } = context;
  const opened = await mapOnWorkers(context, context.files, (file) => {
    const source = openText(file, settings);
    return { source, start: offsetAfterLines(source, settings.skipLines) };
  });
  for (const { source } of opened) for (const note of source.notes) context.note(note);
  return opened;
}

/** Divides opened files into splits that begin at the start of a line. */
export async function lineSplits(context: ReadContext, opened: OpenedText[]): Promise<TextSplit[]> {
  const bytes = partitionBytes(context);
  const wanted = opened.map(({ source, start }) =>
    splitOffsets(source, start, bytes).map((cut) => ({ source, cut })),
  );
  const found = await mapOnWorkers(context, wanted.flat(), ({ source, cut }) =>
    nextLineOffset(source, cut),
  );
  return opened.flatMap(({ source, start }, file) => {
    const cuts = found.splice(0, wanted[file].length);
    return splitsBetween(source, file, [start, ...cuts, Infinity]);
  });
}

/** Counting the lines of a remote file would pull it through the driver, so the byte is named. */
function locationOnDriver(source: TextSource, offset: number): string {
  const { path } = source.file;
  return isUrl(path) ? `${path}, byte ${offset}` : locationOf(source, offset);
}

/** Names an offset in a split for a note. Past a file's start, counting lines would cost too much. */
export function locatorOf({ source, start }: TextSplit): (offset: number) => string {
  return (offset) =>
    start < COUNTED_BYTES ? locationOf(source, offset) : `${source.file.path}, byte ${offset}`;
}

/** Makes the context for type inference, whose messages name these files and their lines. */
export function inferenceContextOf(context: ReadContext, sources: TextSource[]): InferenceContext {
  return {
    settings: context.settings,
    defaultMark: '.',
    locationOf: ({ file, offset }) => locationOnDriver(sources[file], offset),
    note: context.note,
  };
}
