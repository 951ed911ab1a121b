// Inflates gzip files and zip members. It uses minizlib, as node:zlib has no synchronous stream.
import { Gunzip, InflateRaw } from 'minizlib';
import { messageOf } from '../../errors.js';
import { damagedError } from './errors.js';

/** Deflate shrinks by at most 1032 to 1, so one step gives at most 17 MB. */
const MAX_STEP_BYTES = 2 ** 14;
const MIN_STEP_BYTES = 2 ** 9;
const STEP_OUTPUT_BYTES = 2 ** 19;

/** Yields the content of gzip data, or of the bare deflate data of a zip member. */
export function* inflate(
  packed: Iterable<Uint8Array>,
  path: string,
  kind: 'gzip' | 'zip',
): Generator<Uint8Array> {
  const inflater = kind === 'gzip' ? new Gunzip({}) : new InflateRaw({});
  const pieces: Buffer[] = [];
  let failure: unknown;
  inflater.on('data', (piece) => pieces.push(piece));
  inflater.on('error', (error) => {
    failure ??= error;
  });
  const take = (): Buffer[] => {
    if (failure !== undefined) throw damagedError(path, kind, messageOf(failure));
    return pieces.splice(0);
  };
  try {
    let step = MIN_STEP_BYTES;
    for (const { buffer, byteOffset, length } of packed) {
      for (let at = 0; at < length; ) {
        const input = Buffer.from(buffer, byteOffset + at, Math.min(step, length - at));
        inflater.write(input);
        at += input.length;
        const output = take();
        // The inflater returns all of a step's output at once, so dense data takes small steps.
        const size = output.reduce((sum, piece) => sum + piece.length, 1);
        const fitting = Math.floor((input.length * STEP_OUTPUT_BYTES) / size);
        step = Math.max(MIN_STEP_BYTES, Math.min(MAX_STEP_BYTES, step * 2, fitting));
        yield* output;
      }
    }
    inflater.end();
    yield* take();
  } finally {
    inflater.close();
  }
}
