// A partition's file is a run of frames, one per record:
// the JSON's length and the arrays' length (little-endian u32), the JSON, the arrays.
import { createHash } from 'node:crypto';
import { basename, dirname } from 'node:path';
import type { InputFile } from '../../rdd/index.js';
import { damaged } from './format.js';
import { readValue, ValueWriter } from './values.js';

const HEADER = 8;

/** Gives each record of a partition as a frame, with the partition's index. */
export function* writeFrames(
  partition: number,
  records: Iterable<unknown>,
): Generator<[number, Uint8Array]> {
  for (const record of records) {
    const writer = new ValueWriter();
    const json = Buffer.from(JSON.stringify(writer.write(record)));
    const header = Buffer.alloc(HEADER);
    header.writeUInt32LE(json.length, 0);
    header.writeUInt32LE(writer.size, 4);
    yield [partition, Buffer.concat([header, json, ...writer.chunks])];
  }
}

/** Reads a partition's records, one frame at a time. */
export function* readFrames(file: InputFile): Generator<unknown> {
  const hash = createHash('sha256');
  const changed = (): Error => damaged(dirname(file.path), 'a data file changed after loading');
  let position = 0;
  const take = (length: number): Buffer => {
    if (position + length > file.size) throw changed();
    const bytes = file.readAhead(position, position + length, file.size);
    position += length;
    hash.update(bytes);
    return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  };
  while (position < file.size) {
    const header = take(HEADER);
    const jsonLength = header.readUInt32LE(0);
    const body = take(jsonLength + header.readUInt32LE(4));
    yield readValue(JSON.parse(body.toString('utf8', 0, jsonLength)), body.subarray(jsonLength));
  }
  if (`${hash.digest('hex')}.bin` !== basename(file.path)) throw changed();
}
