/** Bytes that can be read at any offset, such as an `InputFile`. */
export interface SeekableBytes {
  path: string;
  size: number;
  read(start: number, end: number): Uint8Array;
  /** Reads as `read` does, and starts to fetch what follows, up to `until`. */
  readAhead?(start: number, end: number, until: number): Uint8Array;
}

const READ_BYTES = 2 ** 20;

/** Yields a range of a file's bytes in chunks. */
export function* chunksOf(file: SeekableBytes, start: number, end: number): Generator<Uint8Array> {
  for (let at = start; at < end; at += READ_BYTES) {
    const stop = Math.min(end, at + READ_BYTES);
    yield file.readAhead?.(at, stop, end) ?? file.read(at, stop);
  }
}

/** Yields what `read` makes of all the chunks, given the first. It closes `chunks` however it ends. */
export function* withFirstChunk<Chunk, Item>(
  chunks: Generator<Chunk>,
  read: (first: Chunk, all: Iterable<Chunk>) => Iterable<Item>,
): Generator<Item> {
  try {
    const first = chunks.next();
    if (first.done) return;
    const all = (function* () {
      yield first.value;
      yield* chunks;
    })();
    yield* read(first.value, all);
  } finally {
    chunks.return(undefined);
  }
}
