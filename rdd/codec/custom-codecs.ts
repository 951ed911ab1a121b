import { SerializationError } from '../errors.js';
import { type Class, classOf, familyOf } from './classes.js';
import { libraryCodecNamed, libraryCodecOf, type NamedCodec } from './library-codecs.js';

export type { NamedCodec } from './library-codecs.js';

const byFamily = new WeakMap<object, NamedCodec>();
const byName = new Map<string, NamedCodec>();
const libraryCodecs = new WeakMap<object, NamedCodec | null>();

/** Makes this thread use a codec for the instances of a class, but not for those of subclasses. */
export function addCodec(type: Class, codec: NamedCodec): void {
  byFamily.set(familyOf(type), codec);
  byName.set(codec.name, codec);
}

/** The name under which a class's codec is known: that of the class, numbered if it is taken. */
export function codecNameFor(type: Class): string {
  let name = type.name;
  const isTaken = (): boolean => byName.has(name) || libraryCodecNamed(name) !== undefined;
  for (let copy = 2; isTaken(); copy++) name = `${type.name}#${copy}`;
  return byFamily.get(familyOf(type))?.name ?? name;
}

/**
 * Returns the class of an instance. The clones of a class in decimal.js and big.js share one
 * prototype, so each instance names its own.
 */
export function classOfInstance(value: object, prototype: object): Class | undefined {
  if (!Object.hasOwn(value, 'constructor')) return classOf(prototype);
  return value.constructor?.prototype === prototype ? value.constructor : classOf(prototype);
}

/** Returns the codec of an object with this prototype, if it has one. */
export function codecOf(value: object, prototype: object | null): NamedCodec | undefined {
  if (prototype === null || prototype === Object.prototype) return undefined;
  const type = byName.size > 0 ? classOfInstance(value, prototype) : undefined;
  const registered = type && byFamily.get(familyOf(type));
  if (registered) return registered;
  let codec = libraryCodecs.get(prototype);
  if (codec === undefined) {
    codec = libraryCodecOf(value) ?? null;
    libraryCodecs.set(prototype, codec);
  }
  return codec ?? undefined;
}

/** Returns the codec with this name. Throws if the program has not registered it. */
export function codecNamed(name: string): NamedCodec {
  const codec = byName.get(name) ?? libraryCodecNamed(name);
  if (codec) return codec;
  throw new SerializationError(
    `These records were saved with a codec for ${name}. Call registerCodec(${name}, …) before reading them.`,
  );
}
