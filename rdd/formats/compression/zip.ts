// Reads a zip archive through its central directory, so that a member is read without the others.
// The libraries for this are asynchronous or need the whole archive in memory.
import { isUtf8 } from 'node:buffer';
import { crc32 } from 'node:zlib';
import { checkRatio, DECODERS, type Decoder } from './decompress.js';
import { inflate } from './deflate.js';
import { ArchiveError, CUT_SHORT, damagedError } from './errors.js';
import { chunksOf, type SeekableBytes } from './file-chunks.js';

/** One file in a zip archive. */
export interface ZipEntry {
  name: string;
  /** The offset of its local header. */
  offset: number;
  packedSize: number;
  size: number;
  method: number;
  checksum: number;
  isEncrypted: boolean;
}

const MAX_ENTRIES = 100_000;
const MAX_DIRECTORY_BYTES = 2 ** 26;
/** The end record has 22 bytes and a comment of up to 65,535. A zip64 locator of 20 precedes it. */
const TAIL_BYTES = 20 + 22 + 65_535;
const IN_ZIP64_FIELD = 0xffffffff;
const METHODS: Record<number, Decoder | undefined> = {
  0: (stored) => stored,
  8: (packed, path) => inflate(packed, path, 'zip'),
  12: DECODERS.bzip2,
  93: DECODERS.zstd,
  95: DECODERS.xz,
};

function bytesAt(archive: SeekableBytes, start: number, length: number): Buffer {
  if (start + length > archive.size) throw damagedError(archive.path, 'zip', CUT_SHORT);
  return Buffer.from(archive.read(start, start + length));
}

const uint64At = (bytes: Buffer, at: number): number => Number(bytes.readBigUInt64LE(at));

function readDirectory(archive: SeekableBytes): { directory: Buffer; count: number } {
  const tailStart = Math.max(0, archive.size - TAIL_BYTES);
  const tail = bytesAt(archive, tailStart, archive.size - tailStart);
  const end = tail.length < 22 ? -1 : tail.lastIndexOf('PK\x05\x06', tail.length - 22, 'latin1');
  if (end < 0) throw damagedError(archive.path, 'zip', CUT_SHORT);
  let count = tail.readUInt16LE(end + 10);
  let size = tail.readUInt32LE(end + 12);
  let offset = tail.readUInt32LE(end + 16);
  if (end >= 20 && tail.toString('latin1', end - 20, end - 16) === 'PK\x06\x07') {
    const record = bytesAt(archive, uint64At(tail, end - 12), 56);
    [count, size, offset] = [32, 40, 48].map((at) => uint64At(record, at));
  }
  if (count > MAX_ENTRIES || size > MAX_DIRECTORY_BYTES) {
    throw new ArchiveError(
      `${archive.path} holds more than ${MAX_ENTRIES} files, which is the limit. Unpack it first.`,
    );
  }
  return { directory: bytesAt(archive, offset, size), count };
}

/** Replaces the sizes and the offset that did not fit in 32 bits by those of the zip64 field. */
function applyZip64(entry: ZipEntry, extra: Buffer): void {
  for (let at = 0; at + 4 <= extra.length; at += 4 + extra.readUInt16LE(at + 2)) {
    if (extra.readUInt16LE(at) !== 1) continue;
    const wide = (['size', 'packedSize', 'offset'] as const).filter(
      (field) => entry[field] === IN_ZIP64_FIELD,
    );
    for (const [i, field] of wide.entries()) entry[field] = uint64At(extra, at + 4 + 8 * i);
  }
}

function parseEntries(directory: Buffer, count: number): ZipEntry[] {
  const entries: ZipEntry[] = [];
  for (let at = 0; entries.length < count; ) {
    if (directory.readUInt32LE(at) !== 0x02014b50) throw new RangeError();
    const nameEnd = at + 46 + directory.readUInt16LE(at + 28);
    const extraEnd = nameEnd + directory.readUInt16LE(at + 30);
    const name = directory.subarray(at + 46, nameEnd);
    const entry = {
      // The name goes into messages, so it must not hold commands for the terminal.
      name: name
        .toString(isUtf8(name) ? 'utf8' : 'latin1')
        .replaceAll('\\', '/')
        .replace(/\p{Cc}/gu, '?'),
      isEncrypted: (directory[at + 8] & 1) === 1,
      method: directory.readUInt16LE(at + 10),
      checksum: directory.readUInt32LE(at + 16),
      packedSize: directory.readUInt32LE(at + 20),
      size: directory.readUInt32LE(at + 24),
      offset: directory.readUInt32LE(at + 42),
    };
    applyZip64(entry, directory.subarray(nameEnd, extraEnd));
    entries.push(entry);
    at = extraEnd + directory.readUInt16LE(at + 32);
  }
  return entries;
}

/** Lists an archive's entries in name order. */
export function zipEntries(archive: SeekableBytes): ZipEntry[] {
  const { directory, count } = readDirectory(archive);
  let entries: ZipEntry[];
  try {
    entries = parseEntries(directory, count);
  } catch (error) {
    throw error instanceof RangeError ? damagedError(archive.path, 'zip', 'bad directory') : error;
  }
  const sum = (field: 'size' | 'packedSize'): number =>
    entries.reduce((total, entry) => total + entry[field], 0);
  // Entries that share their bytes let a small archive unpack to any size.
  if (sum('packedSize') > archive.size) throw damagedError(archive.path, 'zip', 'entries overlap');
  checkRatio(archive.path, archive.size, sum('size'));
  return entries.sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** Whether an entry is data, and not a folder, a hidden file or a marker such as _SUCCESS. */
export const isDataEntry = ({ name }: ZipEntry): boolean =>
  !/\/$|(^|\/)(\.[^./]|_[^/=]*(\/|$))/.test(name);

/** Yields an entry's content, and checks its size and checksum. */
export function* entryChunks(archive: SeekableBytes, entry: ZipEntry): Generator<Uint8Array> {
  const decoder = METHODS[entry.method];
  if (!decoder || entry.isEncrypted) {
    const cause = entry.isEncrypted
      ? 'is protected by a password'
      : `is packed by method ${entry.method}, which cannot be read`;
    throw new ArchiveError(`${entry.name} in ${archive.path} ${cause}. Unpack the archive first.`);
  }
  const header = bytesAt(archive, entry.offset, 30);
  const start = entry.offset + 30 + header.readUInt16LE(26) + header.readUInt16LE(28);
  let size = 0;
  let checksum = 0;
  for (const chunk of decoder(chunksOf(archive, start, start + entry.packedSize), archive.path)) {
    size += chunk.length;
    if (size > entry.size) break;
    if (chunk.length > 0) checksum = crc32(chunk, checksum);
    yield chunk;
  }
  if (size !== entry.size || checksum !== entry.checksum)
    throw damagedError(archive.path, 'zip', `${entry.name} has the wrong size or checksum`);
}
