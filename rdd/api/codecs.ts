import { shareCodec } from '../closure/registered-codecs.js';
import { binaryTypeOf } from '../codec/tree.js';
import { RddError } from '../errors.js';
import { previewValue } from '../task/preview-value.js';
import { threadState } from '../task/thread-state.js';

/** Converts the instances of a class to data that can travel, and back. */
export interface Codec<T, Data = unknown> {
  /** Returns any value that a record may hold. Instances with equal data are equal as keys. */
  encode(value: T): Data;
  /** Makes an instance from what `encode` returned. */
  decode(data: Data): T;
}

/**
 * Lets the instances of a class be records, keys and captured values, when copying their properties
 * would not do: for example with #private fields. It applies to exactly this class, in every context
 * of the program. An object file holds the class's name, so its reader must register the codec too.
 *
 * @example
 * ```ts
 * class Cents {
 *   #amount: number;
 *   constructor(amount: number) { this.#amount = amount; }
 *   get amount() { return this.#amount; }
 * }
 * registerCodec(Cents, { encode: (cents) => cents.amount, decode: (amount) => new Cents(amount) });
 * (await sc.parallelize([5]).map((n) => new Cents(n)).first()).amount; // => 5
 * ```
 */
export function registerCodec<T, Data>(
  type: { readonly prototype: T; readonly name: string },
  codec: Codec<T, Data>,
): void {
  if (threadState.worker)
    throw new RddError('Call registerCodec on the driver, which gives the codec to every task.');
  if (typeof type !== 'function' || !(type as { prototype?: unknown }).prototype)
    throw new RddError(`registerCodec needs a class, but got ${previewValue(type)}.`);
  const { name, prototype } = type as { name: string; prototype: object };
  if (
    [Object, Array, Date].some((each) => each.prototype === prototype) ||
    binaryTypeOf(prototype) !== undefined
  )
    throw new RddError(`${name} travels as it is, and cannot be given a codec.`);
  if (typeof codec?.encode !== 'function' || typeof codec.decode !== 'function')
    throw new RddError(`The codec of ${name} needs the functions encode and decode.`);
  shareCodec(type, codec);
}
