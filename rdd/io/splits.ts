import type { InputFile } from './input-file.js';
import type { Split } from './text-files.js';

/** The most input that one partition gets by default. */
export const SPLIT_BYTES = 32 << 20;

export const totalSize = (files: InputFile[]): number =>
  files.reduce((sum, { size }) => sum + size, 0);

const emptyParts = (count: number): Split[][] => Array.from({ length: count }, () => []);

/** Lays the files end to end and cuts that into `count` equal ranges. */
export function cutFiles(files: InputFile[], count: number): Split[][] {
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

/** Deals whole files out in order, about equally many to each of `count` partitions. */
export function dealFiles(files: InputFile[], count: number): Split[][] {
  const parts = emptyParts(count);
  for (const [i, file] of files.entries())
    parts[Math.floor((i * count) / files.length)].push([file, 0, file.size]);
  return parts;
}
