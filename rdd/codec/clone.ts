import { checkRebuildable } from './classes.js';
import { classOfInstance, codecOf } from './custom-codecs.js';
import { Handle } from './handle.js';
import { toSerializationError } from './not-serializable.js';
import {
  addItems,
  baseOf,
  binaryBaseOf,
  constructorArgOf,
  createBase,
  defineValue,
  extraKeys,
  itemsOf,
} from './standard-classes.js';
import { BINARY_TYPES, type Binary, bytesOf, hasNamedProperties, isPlainArray } from './tree.js';

type Copies = Map<object, object>;
type Fields = Record<string, unknown>;

const isLeaf = (value: unknown): boolean => typeof value !== 'object' || value === null;

/**
 * Whether a value is an array with no named properties. An empty array, the most common zero value,
 * skips the slow check.
 */
const isBareArray = (value: unknown): value is unknown[] =>
  isPlainArray(value) && (value.length === 0 || !hasNamedProperties(value));

/** A deep copy that keeps classes, cycles and shared parts. Functions and handles are not copied. */
export function cloneValue<T>(value: T): T {
  if (isLeaf(value)) return value;
  // Common zero values are flat, so they are copied without tracking object identity.
  if (isBareArray(value) && value.every(isLeaf)) return value.slice() as T;
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Float64Array.prototype) return (value as Float64Array).slice() as T;
  if (prototype === Set.prototype && (value as Set<unknown>).size === 0) return new Set() as T;
  if (prototype === Map.prototype && (value as Set<unknown>).size === 0) return new Map() as T;
  if (prototype === Object.prototype && isFlat(value as Fields)) return { ...value };
  try {
    return clone(value, new Map()) as T;
  } catch (error) {
    throw toSerializationError(error, 'The zero value');
  }
}

function isFlat(fields: Fields): boolean {
  for (const key in fields) if (!isLeaf(fields[key]) || hasGetter.call(fields, key)) return false;
  return true;
}

const hasGetter = Reflect.get(Object.prototype, '__lookupGetter__') as (key: string) => unknown;

function cloneBinary(value: Binary): object {
  const Type: unknown = BINARY_TYPES[binaryBaseOf(value)];
  const { buffer } = bytesOf(value).slice();
  if (Type === ArrayBuffer) return buffer;
  return Type === Buffer ? Buffer.from(buffer) : new (Type as Float64ArrayConstructor)(buffer);
}

function clone(value: unknown, copies: Copies): unknown {
  if (typeof value !== 'object' || value === null || value instanceof Handle) return value;
  const known = copies.get(value);
  if (known) return known;
  if (isBareArray(value)) {
    const array = value.slice();
    copies.set(value, array);
    value.forEach((item, i) => {
      array[i] = clone(item, copies);
    });
    return array;
  }
  const base = baseOf(value);
  const prototype = Object.getPrototypeOf(value);
  const codec = codecOf(value, prototype);
  if (codec) {
    const data = clone(codec.encode(value), copies);
    const decoded = codec.decode(data, classOfInstance(value, prototype)) as object;
    copies.set(value, decoded);
    return decoded;
  }
  if (prototype && base !== 'error') checkRebuildable(prototype);
  let copy: object;
  if (base === 'object') copy = Object.create(prototype);
  else
    copy =
      base === 'binary'
        ? cloneBinary(value as Binary)
        : createBase(base, constructorArgOf(value, base));
  if (Object.getPrototypeOf(copy) !== prototype) Object.setPrototypeOf(copy, prototype);
  copies.set(value, copy);
  addItems(
    copy,
    base,
    itemsOf(value, base).map((item) => clone(item, copies)),
  );
  for (const key of base === 'array' ? Reflect.ownKeys(value) : extraKeys(value, base)) {
    const found = Object.getOwnPropertyDescriptor(value, key) as PropertyDescriptor;
    if ('value' in found || base === 'error') {
      defineValue(copy, key, clone(Reflect.get(value, key), copies), found.enumerable);
    } else Object.defineProperty(copy, key, found);
  }
  return copy;
}
