import type { Class } from '../codec/classes.js';
import { addCodec, codecNameFor, type NamedCodec } from '../codec/custom-codecs.js';
import { addEffect } from './definitions.js';
import { pack } from './pack.js';

const unsent: [NamedCodec, Class][] = [];

/** Adds a codec to this thread and, before the next job, to every task thread. */
export function shareCodec(type: Class, functions: Pick<NamedCodec, 'encode' | 'decode'>): void {
  const codec = { name: codecNameFor(type), encode: functions.encode, decode: functions.decode };
  addCodec(type, codec);
  unsent.push([codec, type]);
}

/** Takes the codec first, because its functions may show how the class is made again. */
export function installCodec(codec: NamedCodec, type: Class): void {
  addCodec(type, codec);
}

/**
 * Adds a definition for each codec registered since the last call. Packing waits until a job needs
 * it, so that a codec may use what is declared below it.
 */
export function sendCodecs(): void {
  for (; unsent.length > 0; unsent.shift()) {
    const [codec, type] = unsent[0];
    addEffect(pack([installCodec, codec, type], `The codec of ${type.name}: `), undefined);
  }
}
