// The computations behind textFile, wholeTextFiles and binaryFiles.
import { constants } from 'node:buffer';
import { RddError } from '../errors.js';
import type { InputFile } from '../storage/input-file.js';
import { isOnThisDisk } from '../storage/read-file.js';
import type { BatchSource } from '../task/batch-source.js';
import { RecordIterator } from '../task/record-iterator.js';
import { chunksOf, withFirstChunk } from './compression/file-chunks.js';
import { compressionOf, isZip, SIGNATURE_BYTES } from './compression/signatures.js';
import { decodeText, splitLines, splitRecords } from './lines.js';
import { recordStart } from './record-starts.js';
import type { FileSplit } from './splits.js';

/**
 * The arguments of the text readers. The encoding defaults to UTF-8, and a UTF-16 mark overrides
 * it. Without a delimiter, records are lines.
 */
export interface TextArgs {
  encoding: string | undefined;
  delimiter?: string;
}

/**
 * The path of a file or of a zip archive's member, and its text, which is read when iterated. Text
 * from the middle of a file also has the file and the offset at which it starts.
 */
type Text = [path: string, pieces: Iterable<string>, start?: { file: InputFile; offset: number }];

/** The most bytes before a split that are read, after a failure, to number a line of the split. */
const MOST_COUNTED_BYTES = 128 << 20;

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

/** Decodes a whole file, whose first chunk may hold a byte-order mark. */
function wholeText(content: Generator<Uint8Array>, { encoding }: TextArgs, path: string): Text {
  const pieces = withFirstChunk(content, (first, all) =>
    decodeText(all, encodingOf(first, encoding), path),
  );
  return [path, withoutByteOrderMark(pieces)];
}

/**
 * Opens the text of a split. Only uncompressed UTF-8 can be read from the middle, so any other file
 * is read whole by its first split and skipped by the others.
 */
async function openTexts([file, start, end]: FileSplit, args: TextArgs): Promise<Text[]> {
  const { path, size } = file;
  const head = file.read(0, SIGNATURE_BYTES);
  const isPlain = !compressionOf(head) && !isZip(head);
  if (isPlain && encodingOf(head, args.encoding) === 'utf-8') {
    const from = recordStart(file, start, end, args.delimiter);
    const to = from === end ? end : recordStart(file, end, size, args.delimiter);
    const pieces = decodeText(chunksOf(file, from, to), 'utf-8', path);
    return [
      start === 0 ? [path, withoutByteOrderMark(pieces)] : [path, pieces, { file, offset: from }],
    ];
  }
  if (start > 0) return [];
  if (isPlain) return [wholeText(chunksOf(file, 0, size), args, path)];
  const { decompress } = await import('./compression/decompress.js');
  const unpacked = (chunks: Iterable<Uint8Array>, bytes: number, name: string): Text =>
    wholeText(decompress(chunks, bytes, name), args, name);
  if (!isZip(head)) return [unpacked(chunksOf(file, 0, size), size, path)];
  const { entryChunks, isDataEntry, zipEntries } = await import('./compression/zip.js');
  return zipEntries(file)
    .filter(isDataEntry)
    .map((entry) => unpacked(entryChunks(file, entry), entry.packedSize, `${path}/${entry.name}`));
}

/** Opens the texts of all the splits, and then yields the batches that `read` makes of each. */
async function readTexts(
  splits: BatchSource,
  args: TextArgs,
  read: (text: Text) => BatchSource,
): Promise<BatchSource> {
  const texts: Text[][] = [];
  for (const split of new RecordIterator(splits as BatchSource<FileSplit>))
    texts.push(await openTexts(split, args));
  return (function* () {
    for (const text of texts.flat()) yield* read(text);
  })();
}

function linesOf([path, pieces]: Text, { delimiter }: TextArgs): Generator<string[]> {
  return delimiter ? splitRecords(pieces, delimiter, path) : splitLines(pieces, path);
}

/** Says where the line of a text with this `number` is in its file. */
function locateLine([path, , start]: Text, number: number, args: TextArgs): string {
  const unit = args.delimiter ? 'record' : 'line';
  if (!start) return `${unit} ${number} of ${path}`;
  const { file, offset } = start;
  try {
    if (offset <= MOST_COUNTED_BYTES && isOnThisDisk(file.toWire())) {
      const earlier = decodeText(chunksOf(file, 0, offset), 'utf-8', path);
      let count = number;
      for (const { length } of linesOf([path, earlier], args)) count += length;
      return `${unit} ${count} of ${path}`;
    }
  } catch {
    // The earlier text is invalid or has changed, which must not hide the task's own error.
  }
  return `${unit} ${number} after the first ${offset} bytes of ${path}`;
}

/** Computes a partition of `textFile`: the lines that start within its splits. */
export async function readLines(args: TextArgs, [splits]: BatchSource[]): Promise<BatchSource> {
  const begun: { text: Text; first: number }[] = [];
  let count = 0;
  const source = await readTexts(splits, args, function* (text) {
    begun.push({ text, first: count });
    for (const lines of linesOf(text, args)) {
      count += lines.length;
      yield lines;
    }
  });
  source.locate = (index) => {
    const { text, first } = begun.findLast((own) => own.first <= index) as (typeof begun)[0];
    return locateLine(text, index - first + 1, args);
  };
  return source;
}

/** Computes a partition of `wholeTextFiles`: one `[path, text]` record for each file. */
export function readWholeTexts(args: TextArgs, [splits]: BatchSource[]): Promise<BatchSource> {
  return readTexts(splits, args, ([path, pieces]) => {
    let text = '';
    for (const piece of pieces) {
      if (text.length + piece.length > constants.MAX_STRING_LENGTH) {
        throw new RddError(
          `${path} is longer than a string can be (512 MB). Read it with textFile.`,
        );
      }
      text += piece;
    }
    return [[[path, text]]];
  });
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
