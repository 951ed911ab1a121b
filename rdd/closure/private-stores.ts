// For targets before ES2022, compilers keep a #private member in a WeakMap or WeakSet beside the
// class. Instances of such a class do not travel, so a task needs only an empty store, and the same
// one for every copy of the class.
import { types } from 'node:util';
import { LOWERED_PRIVATE } from '../codec/classes.js';

const ids = new WeakMap<object, number>();
let lastId = 0;
const stores = new Map<number, object>();

/** Gives a captured value an id if it holds a #private member for the function with this source. */
export function notePrivateStore(name: string, value: unknown, source: string): void {
  if (!name.startsWith('_') || !(types.isWeakMap(value) || types.isWeakSet(value))) return;
  if (!ids.has(value) && LOWERED_PRIVATE.test(source)) ids.set(value, ++lastId);
}

/** Returns the id that `notePrivateStore` gave to a value, if it gave one. */
export function privateStoreId(value: object): number | undefined {
  return ids.get(value);
}

/** Returns this thread's store for an id. */
export function privateStore(id: number, isMap: boolean): object {
  if (!stores.has(id)) stores.set(id, isMap ? new WeakMap() : new WeakSet());
  return stores.get(id) as object;
}
