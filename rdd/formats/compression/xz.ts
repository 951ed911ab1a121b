// Decompresses xz with XZ Embedded, compiled to WebAssembly.

import { ArchiveError, CUT_SHORT, damagedError } from './errors.js';
import { loadDecoder } from './load-decoder.js';

interface XzEmbedded {
  memory: WebAssembly.Memory;
  create_context(): number;
  destroy_context(context: number): void;
  supply_input(context: number, bytes: number): void;
  get_next_output(context: number): number;
}

/** The words of a context: the size of its buffers, and then the fields of `struct xz_buf`. */
const FIELDS = { capacity: 0, input: 1, read: 2, output: 4, written: 5 };
/** The values of `enum xz_ret` that are told apart. */
const STATUS = { ok: 0, streamEnd: 1, unknownCheck: 2, pastLimit: 4, unknownOptions: 6 };

function errorOf(status: number, path: string): ArchiveError {
  if (status === STATUS.pastLimit) {
    return new ArchiveError(
      `${path} needs a dictionary of more than the limit of 64 MiB. Unpack it first.`,
    );
  }
  if (status !== STATUS.unknownCheck && status !== STATUS.unknownOptions)
    return damagedError(path, 'xz', 'bad data');
  return new ArchiveError(
    `${path} uses a filter or a checksum other than xz's defaults, which cannot be read. Unpack it first.`,
  );
}

/** Yields the content of one or more xz streams. */
export function* unxz(packed: Iterable<Uint8Array>, path: string): Generator<Uint8Array> {
  const xz = loadDecoder<XzEmbedded>('xz');
  const context = xz.create_context();
  // Any call may grow the memory, which detaches the views of it.
  const words = (): Uint32Array => new Uint32Array(xz.memory.buffer, context, 6);
  const decode = (piece: Uint8Array): { status: number; read: number; content: Uint8Array } => {
    new Uint8Array(xz.memory.buffer).set(piece, words()[FIELDS.input]);
    words()[FIELDS.written] = 0;
    xz.supply_input(context, piece.length);
    const status = xz.get_next_output(context);
    if (status !== STATUS.ok && status !== STATUS.streamEnd) throw errorOf(status, path);
    const state = words();
    const content = new Uint8Array(xz.memory.buffer, state[FIELDS.output], state[FIELDS.written]);
    return { status, read: state[FIELDS.read], content: content.slice() };
  };
  try {
    for (const chunk of packed) {
      for (let at = 0; at < chunk.length; ) {
        const { read, content } = decode(chunk.subarray(at, at + words()[FIELDS.capacity]));
        at += read;
        yield content;
      }
    }
    // Empty input tells the decoder that no further stream follows. A stream ends in a footer, so
    // all of its content is out by then.
    if (decode(new Uint8Array(0)).status !== STATUS.streamEnd)
      throw damagedError(path, 'xz', CUT_SHORT);
  } finally {
    xz.destroy_context(context);
  }
}
