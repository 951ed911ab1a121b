// Under Jest or node:vm, a value may be an instance of another context's Array, Map or Object.
import { type Class, classOf, standardClassNamed } from './classes.js';

const counterparts = new WeakMap<object, Class | null>();

function counterpartOf(prototype: object): Class | null {
  const type = classOf(prototype);
  const own = type && standardClassNamed(type.name);
  const isNative = Function.prototype.toString.call(type ?? classOf).endsWith('{ [native code] }');
  return own && own !== type && isNative ? own : null;
}

/** Returns a shallow copy in this context of a standard object from another, and otherwise undefined. */
export function copyFromOtherRealm(value: object, prototype: object): object | undefined {
  let type = counterparts.get(prototype);
  if (type === undefined) {
    type = counterpartOf(prototype);
    counterparts.set(prototype, type);
  }
  if (type === null) return undefined;
  if (type === Array) return Array.from(value as unknown[]);
  if (type === ArrayBuffer) {
    const copy = new ArrayBuffer((value as ArrayBuffer).byteLength);
    new Uint8Array(copy).set(new Uint8Array(value as ArrayBuffer));
    return copy;
  }
  if (type === Object || type.name.endsWith('Error'))
    return Object.create(type.prototype, Object.getOwnPropertyDescriptors(value));
  return type === DataView ? undefined : new (type as MapConstructor)(value as never);
}
