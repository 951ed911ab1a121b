// The computations behind textFile, wholeTextFiles and binaryFiles.
import { constants } from 'node:buffer';
import { RddError } from '../errors.js';
import type { InputFile } from '../storage/input-file.js';
import type { BatchSource } from '../task/batch-source.js';
import { RecordIterator } from '../task/record-iterator.js';
import type { Task } from '../task/task.js';
import { gunzip, isGzip } from './gzip.js';
import { decodeText, splitLines } from './lines.js';
import type { FileSplit } from './splits.js';

/**
 * The arguments of the text readers. The encoding defaults to UTF-8, and a UTF-16 mark overrides
 * it.
 */
export interface TextArgs {
  encoding: string | undefined;
}

const READ_BYTES = 1 << 20;
const SCAN_BYTES = 16 << 10;
const LF = 10;
const CR = 13;

function* chunksOf(file: InputFile, start: number, end: number): Generator<Uint8Array> {
  for (let at = start; at < end; at += READ_BYTES)
    yield file.read(at, Math.min(end, at + READ_BYTES));
}

/** The first offset at or after `offset` at which a line starts, or `limit` if none does before it. */
function lineStart(file: InputFile, offset: number, limit: number): number {
  if (offset === 0) return 0;
  for (let at = offset - 1; at < limit - 1; at += SCAN_BYTES) {
    const bytes = file.read(at, at + SCAN_BYTES + 1);
    for (let i = 0; i < Math.min(bytes.length, SCAN_BYTES); i++) {
      if (bytes[i] === LF || (bytes[i] === CR && bytes[i + 1] !== LF))
        return Math.min(limit, at + i + 1);
    }
  }
  return limit;
}

function encodingOf(head: Uint8Array | undefined, given: string | undefined): string {
  if (head?.[0] === 0xff && head[1] === 0xfe) return 'utf-16le';
  if (head?.[0] === 0xfe && head[1] === 0xff) return 'utf-16be';
  return given ?? 'utf-8';
}

function* withoutByteOrderMark(pieces: Iterable<string>): Generator<string> {
  let isFirst = true;
  for (const piece of pieces) {
    yield isFirst && piece[0] === '\ufeff' ? piece.slice(1) : piece;
    isFirst &&= piece === '';
  }
}

/**
 * Opens the text of a split. Only uncompressed UTF-8 can be read from the middle, so any other file
 * is read whole by its first split and skipped by the others.
 */
async function openText(
  [file, start, end]: FileSplit,
  given: string | undefined,
  task: Task,
): Promise<Iterable<string>> {
  const head = file.read(0, 2);
  const encoding = encodingOf(head, given);
  if (!isGzip(head) && encoding === 'utf-8') {
    const from = lineStart(file, start, end);
    const to = from === end ? end : lineStart(file, end, file.size);
    const pieces = decodeText(chunksOf(file, from, to), encoding, file.path);
    return start === 0 ? withoutByteOrderMark(pieces) : pieces;
  }
  if (start > 0) return [];
  if (!isGzip(head))
    return withoutByteOrderMark(decodeText(chunksOf(file, 0, file.size), encoding, file.path));
  const buffer = await gunzip(chunksOf(file, 0, file.size), file.path, task);
  const inner = encodingOf(new RecordIterator(buffer).next().value, given);
  return withoutByteOrderMark(decodeText(new RecordIterator(buffer), inner, file.path));
}

async function openAll(
  splits: BatchSource,
  { encoding }: TextArgs,
  task: Task,
): Promise<[InputFile, Iterable<string>][]> {
  const texts: [InputFile, Iterable<string>][] = [];
  for (const split of new RecordIterator(splits as BatchSource<FileSplit>)) {
    texts.push([split[0], await openText(split, encoding, task)]);
  }
  return texts;
}

/** Computes a partition of `textFile`: the lines that start within its splits. */
export async function readLines(
  args: TextArgs,
  [splits]: BatchSource[],
  task: Task,
): Promise<BatchSource> {
  const texts = await openAll(splits, args, task);
  return (function* () {
    for (const [file, pieces] of texts) yield* splitLines(pieces, file.path);
  })();
}

/** Computes a partition of `wholeTextFiles`: one `[path, text]` record for each file. */
export async function readWholeTexts(
  args: TextArgs,
  [splits]: BatchSource[],
  task: Task,
): Promise<BatchSource> {
  const texts = await openAll(splits, args, task);
  return (function* () {
    for (const [{ path }, pieces] of texts) {
      let text = '';
      for (const piece of pieces) {
        if (text.length + piece.length > constants.MAX_STRING_LENGTH) {
          throw new RddError(
            `${path} is longer than a string can be (512 MB). Read it with textFile.`,
          );
        }
        text += piece;
      }
      yield [[path, text]];
    }
  })();
}

/**
 * Computes a partition of `binaryFiles`: one `[path, bytes]` record for each file of up to 1 GiB.
 */
export function* readBinaries(_args: unknown, [splits]: BatchSource[]): Generator<unknown[]> {
  for (const [file] of new RecordIterator(splits as BatchSource<FileSplit>)) {
    if (file.size > 2 ** 30) {
      throw new RddError(
        `${file.path} is over 1 GiB, the limit for one record. Read ranges of it through sc.files.`,
      );
    }
    const { buffer, byteOffset, length } = file.read();
    yield [[file.path, new Uint8Array(buffer, byteOffset, length)]];
  }
}
