// The built-in functions that change nothing and depend on their arguments alone. They are known
// by identity, so a user's own function never passes for one, whatever it is called.
import { types } from 'node:util';
import { isNative } from '../../rdd/internal/operators.js';

/** Lists an object's own functions, but for those left out and any that a program has replaced. */
const nativesOf = (owner: object, leftOut: RegExp): [name: string, fn: unknown][] =>
  Object.entries(Object.getOwnPropertyDescriptors(owner)).flatMap(([name, { value }]) =>
    isOriginal(value, name) && !leftOut.test(name) ? [[name, value]] : [],
  );

const isOriginal = (value: unknown, name: string): boolean =>
  typeof value === 'function' &&
  value.name === name &&
  isNative(Function.prototype.toString.call(value));

const GLOBALS = { Number, String, Boolean, isNaN, isFinite, parseFloat, parseInt };

/** The globals whose members a function may use. */
export const NAMESPACES = new Set<unknown>([Math, Number, String, Date]);

/** The name by which generated code calls each function. */
export const PURE_FUNCTIONS = new Map<unknown, string>([
  ...Object.entries(GLOBALS).flatMap(([name, fn]): [unknown, string][] =>
    isOriginal(fn, name) ? [[fn, name]] : [],
  ),
  ...Object.entries({ Math, Number, String, Date }).flatMap(([owner, object]) =>
    nativesOf(object, /^(random|now|raw)$/).map(([name, fn]): [unknown, string] => [
      fn,
      `${owner}.${name}`,
    ]),
  ),
]);

/** Whether a value is JavaScript's own Date class. Test runners replace it. */
export const isDateClass = (value: unknown): boolean => value === Date && isOriginal(Date, 'Date');

const PLAIN_PROTOTYPES = [String, Number, Boolean, Date].map(({ prototype }) => prototype);

const PURE_METHODS = new Set<unknown>([
  // The setters are left out because they change their Date, and the others because they return an
  // object.
  ...PLAIN_PROTOTYPES.flatMap((prototype) =>
    nativesOf(prototype, /^(set.*|split|match|matchAll)$/).map(([, fn]) => fn),
  ),
  ...[Array, Set, Map, RegExp].flatMap(({ prototype }) =>
    nativesOf(prototype, /^(?!(includes|indexOf|has|get|test)$)/).map(([, fn]) => fn),
  ),
]);

/** Whether a method is pure or absent on every kind of value that a cell can hold. */
export function isPureOnCells(name: string): boolean {
  const found = PLAIN_PROTOTYPES.flatMap((prototype) => Reflect.get(prototype, name) ?? []);
  return found.length > 0 && found.every((method) => PURE_METHODS.has(method));
}

const isPrimitive = (value: unknown): boolean =>
  value === null || /^(number|string|boolean|undefined)$/.test(typeof value);

/** Whether an object is of exactly this class, with no more properties than the class gives it. */
const isBare = (value: unknown, type: { prototype: unknown }, keys = 0): boolean =>
  !types.isProxy(value) &&
  Object.getPrototypeOf(value) === type.prototype &&
  Reflect.ownKeys(value as object).length === keys;

/** Whether operators and built-in functions can take a value without running any code of the user's. */
export const isPlain = (value: unknown): boolean =>
  isPrimitive(value) || (types.isDate(value) && isBare(value, Date));

/** Whether a value is a RegExp that a string's methods leave as it is. */
export const isPlainPattern = (value: unknown): value is RegExp =>
  types.isRegExp(value) && isBare(value, RegExp, 1) && !value.sticky && value.lastIndex === 0;

function holdsPrimitives(value: object): boolean {
  if (types.isSet(value)) return isBare(value, Set) && [...value].every(isPrimitive);
  if (types.isMap(value)) return isBare(value, Map) && [...value].flat().every(isPrimitive);
  if (!Array.isArray(value) || !isBare(value, Array, value.length + 1)) return false;
  return Array.from(value.keys()).every((i) => {
    const found = Object.getOwnPropertyDescriptor(value, i);
    return found && 'value' in found && isPrimitive(found.value);
  });
}

/** Whether a method of a collection or a RegExp is pure, and gives a primitive. */
export const isPureOn = (receiver: object, name: string): boolean =>
  (isPlainPattern(receiver) ? !receiver.global : holdsPrimitives(receiver)) &&
  PURE_METHODS.has(Reflect.get(receiver, name));

/** Returns the value of an own property of a plain object or array. It runs no getter. */
export function dataProperty(owner: object, key: string): { value?: unknown } | undefined {
  if (types.isProxy(owner)) return undefined;
  const isData = [Object.prototype, Array.prototype, null].includes(Object.getPrototypeOf(owner));
  const found = Object.getOwnPropertyDescriptor(owner, key);
  if (!found || !('value' in found)) return undefined;
  if (NAMESPACES.has(owner))
    return !found.writable || PURE_FUNCTIONS.has(found.value) ? found : undefined;
  return isData ? found : undefined;
}
