// Object files and checkpoints: "RDDO", the version, then frames of length, CRC-32 and stored
// records, then an empty frame. Numbers are 32 bits, little-endian. Later releases must read this.
import { dirname } from 'node:path';
import { crc32 } from 'node:zlib';
import { decodeStored, encodeStored } from '../codec/stored.js';
import { RddError } from '../errors.js';
import type { InputFile } from '../storage/input-file.js';
import { type OutputTarget, partNumber } from '../storage/output-commit.js';
import { writePart } from '../storage/part-writer.js';
import { toBatches } from '../task/batch-size.js';
import type { BatchSource } from '../task/batch-source.js';
import { RecordIterator } from '../task/record-iterator.js';
import type { Task } from '../task/task.js';
import type { FileSplit } from './splits.js';

const MAGIC = Buffer.from('RDDO').readUInt32LE();
const VERSION = 1;
const HEADER_BYTES = 8;

function encodeHeader(first: number, second: number): Buffer {
  const bytes = Buffer.alloc(HEADER_BYTES);
  bytes.writeUInt32LE(first);
  bytes.writeUInt32LE(second, 4);
  return bytes;
}

function readHeader(bytes: Uint8Array, at: number): [number, number] {
  const view = new DataView(bytes.buffer, bytes.byteOffset + at, HEADER_BYTES);
  return [view.getUint32(0, true), view.getUint32(4, true)];
}

/** Yields the bytes of an object file that holds these records. */
export function* encodeObjectFile(source: BatchSource): Generator<Uint8Array> {
  yield encodeHeader(MAGIC, VERSION);
  // The records are batched again, so that the file's bytes do not depend on the input's batches.
  for (const batch of toBatches(new RecordIterator(source))) {
    const bytes = encodeStored(batch);
    yield encodeHeader(bytes.length, crc32(bytes));
    yield bytes;
  }
  yield encodeHeader(0, 0);
}

/** Writes a partition as an object file of a saved folder. Its one record is that uncommitted part. */
export async function writeObjects(
  { target, partitions }: { target: OutputTarget; partitions: number },
  [input]: BatchSource[],
  _task: Task,
  partition: number,
): Promise<BatchSource> {
  return [
    [await writePart(target, objectFileName(partition, partitions), encodeObjectFile(input))],
  ];
}

function* batchesIn(file: Pick<InputFile, 'path' | 'size' | 'readAhead'>): Generator<unknown[]> {
  const damaged = (how: string): RddError =>
    new RddError(`${file.path} is damaged: ${how}. Save it again, or restore a copy.`);
  const start = file.readAhead(0, 2 * HEADER_BYTES, undefined);
  const [magic, version] = start.length < HEADER_BYTES ? [] : readHeader(start, 0);
  if (magic !== MAGIC) {
    throw new RddError(
      `${file.path} is not an object file. Give a path that saveAsObjectFile wrote.`,
    );
  }
  if (version !== VERSION) {
    throw new RddError(
      `${file.path} has format version ${version}, and this release reads ${VERSION}. Upgrade rdd-ts.`,
    );
  }
  if (start.length < 2 * HEADER_BYTES) throw damaged('it ends early');
  let [length, crc] = readHeader(start, HEADER_BYTES);
  let at = 2 * HEADER_BYTES;
  while (length > 0) {
    if (at + length + HEADER_BYTES > file.size) throw damaged('it ends early');
    const bytes = file.readAhead(at, at + length + HEADER_BYTES, file.size);
    const body = bytes.subarray(0, length);
    if (crc32(body) !== crc) throw damaged(`the checksum at byte ${at} is wrong`);
    yield decodeStored(body);
    at += length + HEADER_BYTES;
    [length, crc] = readHeader(bytes, length);
  }
  if (at !== file.size || crc !== 0) throw damaged('it goes on after its end');
}

/** Decodes a whole object file that is in memory. `path` names it in errors. */
export function readObjectFile(path: string, bytes: Uint8Array): unknown[] {
  const readAhead = (start: number, end: number): Uint8Array => bytes.subarray(start, end);
  return [...batchesIn({ path, size: bytes.length, readAhead })].flat();
}

/**
 * Reads the records of the object files that a partition's splits name, verifying their checksums.
 */
export function* readObjects(_args: unknown, [splits]: BatchSource[]): Generator<unknown[]> {
  for (const [file] of new RecordIterator(splits as BatchSource<FileSplit>)) yield* batchesIn(file);
}

/**
 * Names a part of a saved folder. The name includes the count, so that a missing part is noticed.
 */
const objectFileName = (partition: number, partitions: number): string =>
  `part-${partNumber(partition)}-of-${partNumber(partitions)}.rddo`;

/** A folder's parts may lie on several hosts. */
const withoutHost = (path: string): string => path.replace(/^hosts:\/\/[^/]*/, 'hosts://');

/**
 * Throws if the files were listed for the folder `listed`, and belong to a saved folder that has
 * lost some of its parts. A glob may choose some of the parts.
 */
export function checkNoPartMissing(files: InputFile[], listed: string): void {
  const paths = new Set(files.map(({ path }) => withoutHost(path)));
  const prefix = withoutHost(listed).replace(/\/?$/, '/');
  if ([...paths].some((path) => !path.startsWith(prefix))) return;
  const checked = new Set<string>();
  for (const path of paths) {
    const count = Number(/part-\d+-of-(\d+)\.rddo$/.exec(path)?.[1] ?? 0);
    const folder = dirname(path);
    if (count === 0 || checked.has(folder)) continue;
    checked.add(folder);
    for (let partition = 0; partition < count; partition++) {
      const name = objectFileName(partition, count);
      if (paths.has(`${folder}/${name}`)) continue;
      throw new RddError(
        `${folder} lacks ${name}. Restore it, or read the other parts with a glob.`,
      );
    }
  }
}
