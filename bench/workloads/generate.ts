// Seeded, simulated inputs. Each is written once, under a name made from its parameters.
import {
  closeSync,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  renameSync,
  writeFileSync,
} from 'node:fs';
import { Random } from '#mllib/linalg/random.js';
import { cachePath } from '../harness/folders.js';
import type { MatrixFile, PairFile } from './files.js';

/** Raise it when a generator changes, so that no stale file is taken for the new one. */
const VERSION = 1;
const CHUNK_ROWS = 16_384;

/** The path of an input, which is written from `chunks` unless it exists. */
export function cachedFile(
  name: string,
  chunks: () => Iterable<NodeJS.ArrayBufferView | string>,
): string {
  const path = cachePath('inputs', `v${VERSION}-${name}`);
  if (existsSync(path)) return path;
  mkdirSync(cachePath('inputs'), { recursive: true });
  const file = openSync(`${path}.partial`, 'w');
  for (const chunk of chunks()) writeFileSync(file, chunk);
  // Otherwise the kernel would write it out in the middle of a timed run.
  fsyncSync(file);
  closeSync(file);
  renameSync(`${path}.partial`, path);
  return path;
}

/** Standard normals drawn from a table of 2^20, which is several times quicker than computing them. */
function normals(random: Random): () => number {
  const table = Float64Array.from({ length: 2 ** 20 }, () => random.normal());
  return () => table[random.uint32() >>> 12];
}

/** Lines of 12 words, out of 100,000 whose frequencies follow Zipf's law. */
export function textFile(bytes: number): string {
  return cachedFile(`text-${bytes}.txt`, function* () {
    const random = new Random(1);
    const letter = (): number => 97 + random.int(26);
    const words = Array.from({ length: 100_000 }, (_, rank) =>
      Uint8Array.from({ length: 2 + Math.floor(Math.log10(rank + 1)) + random.int(4) }, letter),
    );
    const logSize = Math.log(words.length + 1);
    const chunk = new Uint8Array(2 ** 20 + 256);
    for (let left = bytes; left > 0; ) {
      let end = 0;
      while (end < Math.min(left, 2 ** 20)) {
        for (let i = 0; i < 12; i++) {
          const word = words[Math.floor(Math.exp((random.uint32() / 2 ** 32) * logSize)) - 1];
          for (let j = 0; j < word.length; j++) chunk[end++] = word[j];
          chunk[end++] = i < 11 ? 32 : 10;
        }
      }
      left -= end;
      yield chunk.subarray(0, end);
    }
  });
}

/** A header x0, x1, ... and rows of numbers such as -123.456789. */
export function csvFile(bytes: number, width: number): string {
  return cachedFile(`table-${bytes}-${width}.csv`, function* () {
    const random = new Random(2);
    yield `${Array.from({ length: width }, (_, i) => `x${i}`).join(',')}\n`;
    const chunk = new Uint8Array(2 ** 20 + 12 * width);
    for (let left = bytes; left > 0; ) {
      let end = 0;
      while (end < Math.min(left, 2 ** 20)) {
        for (let column = 0; column < width; column++) {
          let digits = random.uint32() >>> 2;
          if (random.uint32() < 2 ** 30) chunk[end++] = 45;
          const point = 1 + (column % 3);
          for (let place = 0; place < point + 6; place++, digits = (digits / 10) | 0) {
            if (place === point) chunk[end++] = 46;
            chunk[end++] = place === 0 && point > 1 ? 49 + (digits % 9) : 48 + (digits % 10);
          }
          chunk[end++] = column < width - 1 ? 44 : 10;
        }
      }
      left -= end;
      yield chunk.subarray(0, end);
    }
  });
}

/** Uniform keys below `keys`. Values are below `values`, and crowd towards 0 as links do. */
export function pairFile(rows: number, keys: number, values: number, seed: number): PairFile {
  const path = cachedFile(`pairs-${rows}-${keys}-${values}-${seed}.i32`, function* () {
    const random = new Random(seed);
    for (let start = 0; start < rows; start += CHUNK_ROWS) {
      const chunk = new Int32Array(2 * Math.min(CHUNK_ROWS, rows - start));
      for (let i = 0; i < chunk.length; i += 2) {
        chunk[i] = (random.uint32() / 2 ** 32) * keys;
        chunk[i + 1] = (random.uint32() / 2 ** 32) ** 2 * values;
      }
      yield chunk;
    }
  });
  return { path, rows };
}

function matrixFile(
  name: string,
  { rows, width }: Omit<MatrixFile, 'path'>,
  start: () => (chunk: Float64Array, at: number, row: number) => void,
): MatrixFile {
  const path = cachedFile(`${name}-${rows}x${width}.f64`, function* () {
    const fillRow = start();
    for (let first = 0; first < rows; first += CHUNK_ROWS) {
      const count = Math.min(CHUNK_ROWS, rows - first);
      const chunk = new Float64Array(count * width);
      for (let i = 0; i < count; i++) fillRow(chunk, i * width, first + i);
      yield chunk;
    }
  });
  return { path, rows, width };
}

export interface Blobs {
  rows: number;
  width: number;
  /** Row `i` belongs to blob `i % blobs`. */
  blobs: number;
  sigma: number;
}

/** The blobs' centres, one after another, uniform in the unit cube. */
export function blobCentres({ blobs, width }: Blobs): Float64Array {
  const random = new Random(3);
  return Float64Array.from({ length: blobs * width }, () => random.next());
}

/** Round Gaussian blobs of equal size. */
export function blobFile(shape: Blobs): MatrixFile & Blobs {
  const { width, blobs, sigma } = shape;
  const file = matrixFile(`blobs-${blobs}-${sigma}`, shape, () => {
    const centres = blobCentres(shape);
    const normal = normals(new Random(4));
    return (chunk, at, row) => {
      const centre = (row % blobs) * width;
      for (let j = 0; j < width; j++) chunk[at + j] = centres[centre + j] + sigma * normal();
    };
  });
  return { ...shape, ...file };
}

/** Normal features, and in the last column a noisy linear function of them. */
export function linearFile(rows: number, features: number): MatrixFile {
  return matrixFile('linear', { rows, width: features + 1 }, () => {
    const normal = normals(new Random(5));
    const weights = Float64Array.from({ length: features }, normal);
    return (chunk, at) => {
      let label = 3 + normal();
      for (let j = 0; j < features; j++) {
        chunk[at + j] = normal();
        label += weights[j] * chunk[at + j];
      }
      chunk[at + features] = label;
    };
  });
}

/** Normal features, and in the last column a class drawn by the logistic function of a line. */
export function logisticFile(rows: number, features: number): MatrixFile {
  return matrixFile('logistic', { rows, width: features + 1 }, () => {
    const random = new Random(8);
    const normal = normals(random);
    const weights = Float64Array.from({ length: features }, () => normal() / 2);
    return (chunk, at) => {
      let margin = -1;
      for (let j = 0; j < features; j++) {
        chunk[at + j] = normal();
        margin += weights[j] * chunk[at + j];
      }
      chunk[at + features] = Number(random.next() < 1 / (1 + Math.exp(-margin)));
    };
  });
}

/**
 * Uniform features, and in the last column Friedman's first function of each five in turn, at half
 * the size of the five before, plus unit noise.
 */
export function friedmanFile(rows: number, features: number, seed: number): MatrixFile {
  return matrixFile(`friedman-${seed}`, { rows, width: features + 1 }, () => {
    const random = new Random(seed);
    return (chunk, at) => {
      for (let j = 0; j < features; j++) chunk[at + j] = random.uint32() / 2 ** 32;
      let label = random.normal();
      for (let j = at, size = 1; j + 5 <= at + features; j += 5, size /= 2) {
        const wave = 10 * Math.sin(Math.PI * chunk[j] * chunk[j + 1]);
        label +=
          size * (wave + 20 * (chunk[j + 2] - 0.5) ** 2 + 10 * chunk[j + 3] + 5 * chunk[j + 4]);
      }
      chunk[at + features] = label;
    };
  });
}

/** Rows uniform in the unit cube. */
export function uniformFile(rows: number, width: number, seed: number): MatrixFile {
  return matrixFile(`uniform-${seed}`, { rows, width }, () => {
    const random = new Random(seed);
    return (chunk, at) => {
      for (let j = 0; j < width; j++) chunk[at + j] = random.uint32() / 2 ** 32;
    };
  });
}
