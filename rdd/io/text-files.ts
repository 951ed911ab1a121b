// The computations behind textFile, wholeTextFiles and binaryFiles.
import { constants } from 'node:buffer';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { messageOf, RddError } from '../errors.js';
import { Records, type Source } from '../task/batches.js';
import { Spool } from '../task/spool.js';
import type { Task } from '../task/task.js';
import type { InputFile } from './input-file.js';
import { decodeText, splitLines } from './lines.js';

/** The lines that start in this range of a file. */
export type Split = [file: InputFile, start: number, end: number];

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

const isGzip = (head: Uint8Array): boolean => head[0] === 0x1f && head[1] === 0x8b;

function encodingOf(head: Uint8Array | undefined, given: string | undefined): string {
  if (head?.[0] === 0xff && head[1] === 0xfe) return 'utf-16le';
  if (head?.[0] === 0xfe && head[1] === 0xff) return 'utf-16be';
  return given ?? 'utf-8';
}

/** Node inflates streams only asynchronously, so the bytes wait in a spool. */
async function inflate(file: InputFile, task: Task): Promise<Spool<Uint8Array>> {
  const spool = new Spool<Uint8Array>(task, false);
  const gunzip = createGunzip({ chunkSize: 256 << 10 });
  try {
    await pipeline(Readable.from(chunksOf(file, 0, file.size)), gunzip, async (chunks) => {
      for await (const chunk of chunks) spool.add([new Uint8Array(chunk)]);
    });
  } catch (error) {
    if (error instanceof RddError) throw error;
    throw new RddError(
      `${file.path} is a damaged gzip file (${messageOf(error)}). Get a whole copy of it.`,
    );
  }
  return spool;
}

function* withoutMark(pieces: Iterable<string>): Generator<string> {
  let isFirst = true;
  for (const piece of pieces) {
    yield isFirst && piece[0] === '\ufeff' ? piece.slice(1) : piece;
    isFirst &&= piece === '';
  }
}

/** Only plain UTF-8 can be cut. Any other file is read whole by the split that starts it. */
async function openText(
  [file, start, end]: Split,
  given: string | undefined,
  task: Task,
): Promise<Iterable<string>> {
  const head = file.read(0, 2);
  const encoding = encodingOf(head, given);
  if (!isGzip(head) && encoding === 'utf-8') {
    const from = lineStart(file, start, end);
    const to = from === end ? end : lineStart(file, end, file.size);
    const pieces = decodeText(chunksOf(file, from, to), encoding, file.path);
    return start === 0 ? withoutMark(pieces) : pieces;
  }
  if (start > 0) return [];
  if (!isGzip(head))
    return withoutMark(decodeText(chunksOf(file, 0, file.size), encoding, file.path));
  const spool = await inflate(file, task);
  const inner = encodingOf(new Records(spool).next().value, given);
  return withoutMark(decodeText(new Records(spool), inner, file.path));
}

async function openAll(
  splits: Source,
  { encoding }: TextArgs,
  task: Task,
): Promise<[InputFile, Iterable<string>][]> {
  const texts: [InputFile, Iterable<string>][] = [];
  for (const split of new Records(splits as Source<Split>)) {
    texts.push([split[0], await openText(split, encoding, task)]);
  }
  return texts;
}

export async function readLines(args: TextArgs, [splits]: Source[], task: Task): Promise<Source> {
  const texts = await openAll(splits, args, task);
  return (function* () {
    for (const [file, pieces] of texts) yield* splitLines(pieces, file.path);
  })();
}

export async function readWholeTexts(
  args: TextArgs,
  [splits]: Source[],
  task: Task,
): Promise<Source> {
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

export function* readBinaries(_args: unknown, [splits]: Source[]): Generator<unknown[]> {
  for (const [file] of new Records(splits as Source<Split>)) {
    if (file.size > 2 ** 30) {
      throw new RddError(
        `${file.path} is over 1 GiB, the limit for one record. Read ranges of it through sc.files.`,
      );
    }
    const { buffer, byteOffset, length } = file.read();
    yield [[file.path, new Uint8Array(buffer, byteOffset, length)]];
  }
}
