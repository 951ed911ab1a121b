import type { InputFile } from '../storage/input-file.js';

/** A byte range of a file. A text reader takes the lines that start within it. */
export type FileSplit = [file: InputFile, start: number, end: number];

/** The most input bytes that one partition gets by default. */
export const SPLIT_BYTES = 32 << 20;

/** Adds up the sizes of the files, in bytes. */
export const totalSize = (files: InputFile[]): number =>
  files.reduce((sum, { size }) => sum + size, 0);

const emptyParts = (count: number): FileSplit[][] => Array.from({ length: count }, () => []);

/**
 * Divides the files into `count` partitions of equally many bytes, as if they were concatenated.
 */
export function partitionByBytes(files: InputFile[], count: number): FileSplit[][] {
  const parts = emptyParts(count);
  const step = Math.ceil(totalSize(files) / count);
  let offset = 0;
  for (const file of files) {
    for (let start = 0; start < file.size; ) {
      const part = Math.floor((offset + start) / step);
      const end = Math.min(file.size, (part + 1) * step - offset);
      parts[part].push([file, start, end]);
      start = end;
    }
    offset += file.size;
  }
  return parts;
}

/** Divides whole files, in order, into `count` partitions of about equally many files. */
export function partitionWholeFiles(files: InputFile[], count: number): FileSplit[][] {
  const parts = emptyParts(count);
  for (const [i, file] of files.entries())
    parts[Math.floor((i * count) / files.length)].push([file, 0, file.size]);
  return parts;
}
