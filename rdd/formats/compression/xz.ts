// Decompresses xz with XZ Embedded, compiled to WebAssembly.
import { decoders } from './decoders.js';
import { ArchiveError, CUT_SHORT, damagedError } from './errors.js';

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

let loaded: XzEmbedded | undefined;

function xzEmbedded(): XzEmbedded {
  loaded ??= new WebAssembly.Instance(new WebAssembly.Module(Buffer.from(decoders.xz, 'base64')))
    .exports as unknown as XzEmbedded;
  return loaded;
}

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
  const xz = xzEmbedded();
  /** The decoder of the current stream, or 0 between streams. */
  let context = 0;
  // Any call may grow the memory, which detaches the views of it.
  const words = (): Uint32Array => new Uint32Array(xz.memory.buffer, context, 6);
  try {
    for (const chunk of packed) {
      // A stream ends in a footer, so its last output never waits for a call without input.
      for (let at = 0; at < chunk.length; ) {
        if (context === 0 && chunk[at] === 0) {
          at++;
          continue;
        }
        context ||= xz.create_context();
        const piece = chunk.subarray(at, at + words()[FIELDS.capacity]);
        new Uint8Array(xz.memory.buffer).set(piece, words()[FIELDS.input]);
        xz.supply_input(context, piece.length);
        const status = xz.get_next_output(context);
        if (status !== STATUS.ok && status !== STATUS.streamEnd) throw errorOf(status, path);
        const state = words();
        const start = state[FIELDS.output];
        const content = new Uint8Array(xz.memory.buffer, start, state[FIELDS.written]).slice();
        at += state[FIELDS.read];
        state[FIELDS.written] = 0;
        if (status === STATUS.streamEnd) {
          xz.destroy_context(context);
          context = 0;
        }
        yield content;
      }
    }
    if (context !== 0) throw damagedError(path, 'xz', CUT_SHORT);
  } finally {
    if (context !== 0) xz.destroy_context(context);
  }
}
