// The generated binary files: rows of little-endian numbers, with no header.
import { closeSync, openSync, readSync } from 'node:fs';

/** Each row is a key and a value, as 32-bit integers. */
export interface PairFile {
  path: string;
  rows: number;
}

/** Each row is `width` doubles. */
export interface MatrixFile extends PairFile {
  width: number;
}

/** Every system reads this many rows at a time. */
export const CHUNK_ROWS = 4096;

function readRows(file: PairFile, start: number, count: number, rowBytes: number): ArrayBuffer {
  const bytes = new Uint8Array(Math.min(count, file.rows - start) * rowBytes);
  const descriptor = openSync(file.path, 'r');
  const read = readSync(descriptor, bytes, 0, bytes.length, start * rowBytes);
  closeSync(descriptor);
  if (read < bytes.length) throw new Error(`${file.path} is cut short. Delete it and run again.`);
  return bytes.buffer;
}

/** Up to `count` pairs from row `start` on. */
export function readPairs(file: PairFile, start: number, count: number): [number, number][] {
  const numbers = new Int32Array(readRows(file, start, count, 8));
  const pairs: [number, number][] = [];
  for (let i = 0; i < numbers.length; i += 2) pairs.push([numbers[i], numbers[i + 1]]);
  return pairs;
}

/** Up to `count` rows from row `start` on, one after another. */
export function readValues(file: MatrixFile, start: number, count: number): Float64Array {
  return new Float64Array(readRows(file, start, count, 8 * file.width));
}

/** The same, row by row. */
export function readMatrix(file: MatrixFile, start: number, count: number): Float64Array[] {
  const values = readValues(file, start, count);
  return Array.from({ length: values.length / file.width }, (_, row) =>
    values.subarray(row * file.width, (row + 1) * file.width),
  );
}
