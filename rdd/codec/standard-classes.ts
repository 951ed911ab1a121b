// Reads and rebuilds the state that standard classes such as Map and Date keep outside their
// properties.
import { types } from 'node:util';
import { type BaseKind, type Binary, binaryTypeOf } from './tree.js';

/** The standard class that an object is built on. */
export function baseOf(value: object): BaseKind {
  if (Array.isArray(value)) return 'array';
  if (value instanceof Map) return 'map';
  if (value instanceof Set) return 'set';
  if (value instanceof Date) return 'date';
  if (value instanceof RegExp) return 'regexp';
  if (value instanceof Error) return 'error';
  if (ArrayBuffer.isView(value) || types.isArrayBuffer(value)) return 'binary';
  if (value instanceof URL) return 'url';
  return value instanceof URLSearchParams ? 'query' : 'object';
}

/** The index in BINARY_TYPES of the class that a binary value is built on. */
export function binaryBaseOf(value: Binary): number {
  let link = Object.getPrototypeOf(value);
  while (binaryTypeOf(link) === undefined) link = Object.getPrototypeOf(link);
  return binaryTypeOf(link) as number;
}

/**
 * Returns the argument from which `createBase` rebuilds an object: the time of a Date, or the text
 * of a RegExp or URL.
 */
export function constructorArgOf(value: object, base: BaseKind): string | number | undefined {
  if (base === 'date') return Date.prototype.getTime.call(value);
  if (base === 'regexp') return `${(value as RegExp).flags}/${(value as RegExp).source}`;
  return base === 'url' || base === 'query' ? String(value) : undefined;
}

/**
 * Creates an object of a standard class, without items or properties. FrameReader creates the
 * binary ones.
 */
export function createBase(base: BaseKind, argument: unknown): object {
  const text = argument as string;
  switch (base) {
    case 'array':
      return [];
    case 'map':
      return new Map();
    case 'set':
      return new Set();
    case 'date':
      return new Date(argument as number);
    case 'regexp':
      return new RegExp(text.slice(text.indexOf('/') + 1), text.slice(0, text.indexOf('/')));
    case 'error': {
      const error = new Error();
      Reflect.deleteProperty(error, 'stack');
      return error;
    }
    case 'url':
      return new URL(text);
    case 'query':
      return new URLSearchParams(text);
    default:
      return {};
  }
}

/** The items of a Set, or the keys and values of a Map in turn, whatever a subclass overrides. */
export function itemsOf(value: object, base: BaseKind): unknown[] {
  const items: unknown[] = [];
  if (base === 'map') Map.prototype.forEach.call(value, (item, key) => items.push(key, item));
  if (base === 'set') Set.prototype.forEach.call(value, (item) => items.push(item));
  return items;
}

/** Fills a Set or Map with the items that `itemsOf` listed. */
export function addItems(target: object, base: BaseKind, items: unknown[]): void {
  if (base === 'set') for (const item of items) Set.prototype.add.call(target, item);
  if (base !== 'map') return;
  for (let i = 0; i < items.length; i += 2) Map.prototype.set.call(target, items[i], items[i + 1]);
}

/** The own properties that are not part of the base. */
export function extraKeys(value: object, base: BaseKind): (string | symbol)[] {
  if (base === 'url' || base === 'query') return [];
  if (base === 'binary' && binaryTypeOf(Object.getPrototypeOf(value)) !== undefined) return [];
  const keys = Reflect.ownKeys(value);
  // Node marks its errors with symbols of its own.
  if (base === 'error') return keys.filter((key) => typeof key === 'string');
  if (base !== 'array' && base !== 'binary') return keys;
  return keys.filter((key) => typeof key !== 'string' || !/^(length|0|[1-9]\d*)$/.test(key));
}

/** Creates an own property, whatever the prototype has under that name. */
export function defineValue(
  target: object,
  key: PropertyKey,
  value: unknown,
  enumerable = true,
): void {
  const configurable = Object.getOwnPropertyDescriptor(target, key)?.configurable ?? true;
  Object.defineProperty(target, key, { value, enumerable, writable: true, configurable });
}
