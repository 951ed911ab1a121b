import { inspect } from 'node:util';
import { SerializationError } from '../errors.js';

/**
 * A value as msgpackr can carry it without loss: scalars stand for themselves, and everything else
 * is an array that starts with a tag. msgpackr's own extensions are global to the process, and
 * cannot reach -0, strings or plain objects.
 */
export type ValueTree = undefined | null | boolean | number | string | ValueTree[];

/**
 * The first item of a tree that is an array; each comment lists the items after it. The numbers are
 * part of the stored format, so existing ones must never change.
 */
export const Tag = {
  array: 0,
  /** [shape, ...values]: an object whose properties are all ordinary. */
  shaped: 1,
  /** [base, class, constructor argument, items, properties]: any other object. */
  general: 2,
  /** [type, offset, byteLength] */
  binary: 3,
  negativeZero: 4,
  bigint: 5,
  /** [offset, byteLength]: a string that `isPlainText` rejects. */
  utf16: 6,
  hole: 7,
  /** [index]: an object met before, counted in the order of the walk. */
  seen: 8,
  handle: 9,
  symbol: 10,
  date: 11,
  /** [offset, length]: a long array of numbers. */
  numbers: 12,
  /** A function, class or module. Only closures contain these. */
  code: 13,
  /** [codec's name, data, class]: an object that a codec has encoded. Few codecs need the class. */
  coded: 14,
} as const;

/**
 * The standard class that a `Tag.general` object is built on. The names are part of the stored
 * format.
 */
export type BaseKind =
  'object' | 'array' | 'map' | 'set' | 'date' | 'regexp' | 'error' | 'binary' | 'url' | 'query';

/** The flag of an encoded property that is enumerable. */
export const ENUMERABLE = 1;
/** The flag of an encoded property that has a getter and a setter instead of a value. */
export const ACCESSOR = 2;

/** Node has Float16Array from version 24 on. In an older one, meeting it is an error. */
const Float16: typeof Float32Array =
  Reflect.get(globalThis, 'Float16Array') ??
  class Float16Array {
    constructor() {
      throw new SerializationError(
        `Node ${process.version} has no Float16Array. Use Node 24 on every host, or a Float32Array.`,
      );
    }
  };

/** The binary classes, which trees refer to by index. The order is part of the stored format. */
export const BINARY_TYPES = [
  Float64Array,
  Float32Array,
  Int32Array,
  Uint32Array,
  Int16Array,
  Uint16Array,
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  BigInt64Array,
  BigUint64Array,
  Buffer,
  DataView,
  ArrayBuffer,
  Float16,
] as const;

/** A typed array, a DataView or an ArrayBuffer. */
export type Binary = ArrayBufferView | ArrayBuffer;

const BINARY_INDEX = new Map<unknown, number>(BINARY_TYPES.map((type, i) => [type.prototype, i]));

/**
 * Returns the index in BINARY_TYPES of the class with exactly this prototype. Subclasses do not
 * match.
 */
export function binaryTypeOf(prototype: unknown): number | undefined {
  return BINARY_INDEX.get(prototype);
}

/** The bytes of a binary value, not copied. */
export function bytesOf(value: Binary): Uint8Array {
  return ArrayBuffer.isView(value)
    ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
    : new Uint8Array(value);
}

/**
 * Whether msgpackr carries the text unchanged. UTF-8 cannot hold a lone surrogate, and msgpackr's
 * JavaScript decoder takes a leading U+FEFF for a byte-order mark.
 */
export function isPlainText(text: string): boolean {
  if (text.length > 0 && text.charCodeAt(0) === 0xfeff) return false;
  return (text as unknown as { isWellFormed(): boolean }).isWellFormed();
}

/** Whether two lists of property names are the same, in the same order. */
export function sameKeys(a: readonly string[], b: readonly string[]): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

/** Whether a value is an array that is neither of a subclass nor a RegExp match. */
export function isPlainArray(value: unknown): value is unknown[] {
  return (
    Array.isArray(value) &&
    value.constructor === Array &&
    (value as { index?: number }).index === undefined
  );
}

const NAMES_ONLY = { maxArrayLength: 0, depth: 0, customInspect: false, showProxy: false };

/**
 * Whether an array has properties besides its items. The check is too slow to run on every record.
 */
export function hasNamedProperties(array: readonly unknown[]): boolean {
  // Only inspect() lists names without first making a string of every index.
  return array.length < 64
    ? Object.keys(array).length > array.length
    : inspect(array, NAMES_ONLY).includes(':');
}
