// Decompresses Zstandard with libzstd's streaming interface, compiled to WebAssembly.

import { ArchiveError, CUT_SHORT, damagedError } from './errors.js';
import { loadDecoder } from './load-decoder.js';

interface Libzstd {
  memory: WebAssembly.Memory;
  malloc(bytes: number): number;
  free(pointer: number): void;
  ZSTD_createDCtx(): number;
  ZSTD_freeDCtx(context: number): void;
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

const BUFFER_BYTES = 2 ** 17;
/** A ZSTD_inBuffer and a ZSTD_outBuffer, each of a pointer, a size and a position. */
const STRUCT_WORDS = 6;
const WINDOW_TOO_LARGE = -16;
const WRONG_CHECKSUM = -22;

function errorOf(code: number, path: string): ArchiveError {
  if (code !== WINDOW_TOO_LARGE)
    return damagedError(path, 'Zstandard', code === WRONG_CHECKSUM ? 'wrong checksum' : 'bad data');
  return new ArchiveError(
    `${path} needs a window of more than the limit of 128 MiB. Unpack it first, with zstd -d --long=31.`,
  );
}

/** Yields the content of one or more Zstandard frames. */
export function* unzstd(packed: Iterable<Uint8Array>, path: string): Generator<Uint8Array> {
  const zstd = loadDecoder<Libzstd>('zstd', { env: { emscripten_notify_memory_growth() {} } });
  const context = zstd.ZSTD_createDCtx();
  const structs = zstd.malloc(4 * STRUCT_WORDS + 2 * BUFFER_BYTES);
  const input = structs + 4 * STRUCT_WORDS;
  const output = input + BUFFER_BYTES;
  // Any call may grow the memory, which detaches the views of it.
  const words = (): Uint32Array => new Uint32Array(zstd.memory.buffer, structs, STRUCT_WORDS);
  try {
    let awaited = 0;
    for (const chunk of packed) {
      for (let at = 0, isFull = false; at < chunk.length || (isFull && awaited > 0); ) {
        const piece = chunk.subarray(at, at + BUFFER_BYTES);
        new Uint8Array(zstd.memory.buffer).set(piece, input);
        words().set([input, piece.length, 0, output, BUFFER_BYTES, 0]);
        awaited = zstd.ZSTD_decompressStream(context, structs + 12, structs);
        if (awaited < 0) throw errorOf(awaited, path);
        const [, , read, , , written] = words();
        at += read;
        isFull = written === BUFFER_BYTES;
        yield new Uint8Array(zstd.memory.buffer, output, written).slice();
      }
    }
    if (awaited > 0) throw damagedError(path, 'Zstandard', CUT_SHORT);
  } finally {
    zstd.free(structs);
    zstd.ZSTD_freeDCtx(context);
  }
}
