import type { InputFile } from '../storage/input-file.js';

/** A byte range of a file. A text reader takes the lines that start within it. */
export type FileSplit = [file: InputFile, start: number, end: number];

/** The most input bytes that one partition gets by default. */
export const SPLIT_BYTES = 32 << 20;

/** Adds up the sizes of the files, in bytes. */
export const totalSize = (files: readonly { size: number }[]): number =>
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

function groupFiles(files: InputFile[], keyOf: (file: InputFile) => unknown): InputFile[][] {
  const groups = new Map<unknown, InputFile[]>();
  for (const file of files) {
    const key = keyOf(file);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)?.push(file);
  }
  return [...groups.values()];
}

/**
 * Divides files with `divide` so that no partition needs the own files of two hosts. If there are
 * too few partitions to do that in order, each host's files are read together, unless `keepsOrder`.
 */
export function partitionByHost(
  files: InputFile[],
  count: number,
  divide: (files: InputFile[], count: number) => FileSplit[][],
  keepsOrder = false,
): FileSplit[][] {
  let [run, lastHost] = [0, files[0]?.host];
  let groups = groupFiles(files, ({ host }) => {
    if (host !== lastHost) [run, lastHost] = [run + 1, host];
    return run;
  });
  if (groups.length > count && !keepsOrder) groups = groupFiles(files, ({ host }) => host);
  if (groups.length <= 1 || groups.length > count) return divide(files, count);
  // Each group gets one partition, and a share of the rest by its size.
  const total = totalSize(files) + groups.length;
  let [bytes, given] = [0, 0];
  return groups.flatMap((group) => {
    bytes += totalSize(group) + 1;
    const extra = Math.round((bytes / total) * (count - groups.length)) - given;
    given += extra;
    return divide(group, 1 + extra);
  });
}
