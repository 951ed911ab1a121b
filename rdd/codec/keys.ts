import { RddError } from '../errors.js';
import { familyOf } from './classes.js';
import { codecOf } from './custom-codecs.js';
import { baseOf, constructorArgOf, itemsOf } from './standard-classes.js';
import { type Binary, bytesOf } from './tree.js';

export { compareKeys } from './order.js';

type Fields = Record<string, unknown>;

const MAX_DEPTH = 200;
const float = new Float64Array(1);
const halves = new Int32Array(float.buffer);

/** MurmurHash3's finaliser: each input bit flips about half of the output bits. */
function mix(input: number): number {
  let h = Math.imul(input ^ (input >>> 16), 0x85ebca6b);
  h = Math.imul(h ^ (h >>> 13), 0xc2b2ae35);
  return h ^ (h >>> 16);
}

const combine = (hash: number, next: number): number => mix((Math.imul(hash, 31) + next) | 0);

function hashNumber(key: number): number {
  if ((key | 0) === key) return mix(key ^ 0x3c6ef372);
  if (Number.isNaN(key)) return 0x510e527f;
  float[0] = key;
  return mix(halves[0] ^ mix(halves[1]));
}

function hashString(key: string): number {
  let h = 0x811c9dc5 | 0;
  for (let i = 0; i < key.length; i++)
    h = Math.imul(h ^ key.charCodeAt(i), 0x5bd1e995) ^ (h >>> 15);
  return mix(h ^ key.length);
}

/** Hashes a key by its structure to an int32. Equal keys have the same hash in every process. */
export function hashKey(key: unknown): number {
  if (typeof key === 'number') return hashNumber(key);
  return typeof key === 'string' ? hashString(key) : hashAt(key, 0);
}

function hashAt(key: unknown, depth: number): number {
  if (typeof key === 'number') return hashNumber(key);
  if (typeof key === 'string') return hashString(key);
  if (typeof key === 'function')
    throw new RddError('A function cannot be a key. Did you mean to call it?');
  if (typeof key !== 'object' || key === null) return ~hashString(String(key));
  if (depth > MAX_DEPTH)
    throw new RddError('A key is cyclic or nested too deeply. Use an id as the key.');
  if (Array.isArray(key)) return hashItems(key, depth + 1);
  const prototype = Object.getPrototypeOf(key);
  const codec = codecOf(key, prototype);
  if (codec) return hashAt(codec.encode(key), depth + 1);
  const base = prototype === Object.prototype ? 'object' : baseOf(key);
  if (base === 'binary') return hashItems(elementsOf(key as Binary), depth + 1);
  // The hashes are summed, so that the order of entries and of properties does not matter.
  let sum = base === 'object' ? 0 : hashAt(constructorArgOf(key, base), depth + 1);
  if (base === 'map' || base === 'set') {
    for (const item of itemsOf(key, base)) sum = (sum + hashAt(item, depth + 1)) | 0;
  }
  for (const name of Object.keys(key)) {
    sum = (sum + combine(hashString(name), hashAt((key as Fields)[name], depth + 1))) | 0;
  }
  return mix(sum ^ 0x1f83d9ab);
}

function hashItems(items: ArrayLike<unknown>, depth: number): number {
  let hash = items.length;
  for (let i = 0; i < items.length; i++) hash = combine(hash, hashAt(items[i], depth));
  return hash;
}

function elementsOf(value: Binary): ArrayLike<unknown> {
  return 'length' in value ? (value as Uint8Array) : bytesOf(value);
}

/**
 * Compares keys by structure. -0 equals 0, NaN equals NaN, and the order of properties does not
 * matter.
 */
export function keysEqual(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== 'object' || typeof b !== 'object') return Object.is(a, b);
  if (a === null || b === null) return false;
  if (Array.isArray(a)) return Array.isArray(b) && itemsEqual(a, b);
  return objectsEqual(a, b);
}

function itemsEqual(a: ArrayLike<unknown>, b: ArrayLike<unknown>): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (!keysEqual(a[i], b[i])) return false;
  return true;
}

function objectsEqual(a: object, b: object): boolean {
  const first = Object.getPrototypeOf(a) ?? Object.prototype;
  const second = Object.getPrototypeOf(b) ?? Object.prototype;
  if (first !== second && familyOf(first) !== familyOf(second)) return false;
  const codec = codecOf(a, first);
  if (codec) return codec === codecOf(b, second) && keysEqual(codec.encode(a), codec.encode(b));
  const base = first === Object.prototype ? 'object' : baseOf(a);
  if (base === 'binary') return itemsEqual(elementsOf(a as Binary), elementsOf(b as Binary));
  if (base === 'error' && (a as Error).message !== (b as Error).message) return false;
  if (base !== 'object' && !keysEqual(constructorArgOf(a, base), constructorArgOf(b, base)))
    return false;
  if ((base === 'map' || base === 'set') && !entriesEqual(a as Set<unknown>, b as Set<unknown>))
    return false;
  const names = Object.keys(a);
  if (names.length !== Object.keys(b).length) return false;
  return names.every(
    (name) => Object.hasOwn(b, name) && keysEqual((a as Fields)[name], (b as Fields)[name]),
  );
}

/** Compares two Sets or two Maps in any order. */
function entriesEqual(a: Set<unknown>, b: Set<unknown>): boolean {
  if (a.size !== b.size) return false;
  const unmatched = new Map<number, unknown[]>();
  for (const entry of b) {
    const hash = hashKey(entry);
    unmatched.set(hash, [...(unmatched.get(hash) ?? []), entry]);
  }
  for (const entry of a) {
    const candidates = unmatched.get(hashKey(entry)) ?? [];
    const index = candidates.findIndex((candidate) => keysEqual(entry, candidate));
    if (index < 0) return false;
    candidates.splice(index, 1);
  }
  return true;
}
