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
