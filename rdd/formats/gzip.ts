import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGunzip, gzipSync } from 'node:zlib';
import { messageOf, RddError } from '../errors.js';
import { SpillableBuffer } from '../task/spillable-buffer.js';
import type { Task } from '../task/task.js';

/** Tells from a file's first two bytes whether it is compressed with gzip. */
export const isGzip = (head: Uint8Array): boolean => head[0] === 0x1f && head[1] === 0x8b;

/**
 * Decompresses the file at `path`, given its bytes. The whole output is buffered, on disk if need
 * be, because Node inflates streams only asynchronously and operators read synchronously.
 */
export async function gunzip(
  compressed: Iterable<Uint8Array>,
  path: string,
  task: Task,
): Promise<SpillableBuffer<Uint8Array>> {
  const buffer = new SpillableBuffer<Uint8Array>(task, false);
  const inflater = createGunzip({ chunkSize: 256 << 10 });
  try {
    await pipeline(Readable.from(compressed), inflater, async (chunks) => {
      for await (const chunk of chunks) buffer.add([new Uint8Array(chunk)]);
    });
  } catch (error) {
    if (error instanceof RddError) throw error;
    throw new RddError(
      `${path} is a damaged gzip file (${messageOf(error)}). Get a whole copy of it.`,
    );
  }
  return buffer;
}

/** Compresses each chunk as a gzip member. Concatenated members are one valid gzip file. */
export function* gzipEach(chunks: Iterable<Buffer>): Generator<Buffer> {
  for (const chunk of chunks) yield gzipSync(chunk);
}
