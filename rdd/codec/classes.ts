import { SerializationError } from '../errors.js';
import { remedyFor } from './handle.js';
import { NotSerializable, withArticle } from './not-serializable.js';
import { exportAt, exportNamed, exportRefOf } from './own-exports.js';
import { BINARY_TYPES } from './tree.js';

/** A class, or a function that is used as one. */
export type Class = { readonly name: string; readonly prototype: object };

/** How an instance names its class. `standard` and `named` are part of the stored format. */
export type ClassRef =
  | [kind: 'standard', name: string]
  | [kind: 'export', module: string, name: string]
  | [kind: 'defined', id: number]
  | [kind: 'inline', index: number]
  | [kind: 'package', file: string, ...keys: string[]]
  | [kind: 'named', name: string, members: string[]];

/**
 * Converts between the user's classes and references to them. The closure folder supplies one
 * implementation for the driver and one for task threads.
 */
export interface UserClasses {
  /** Returns a reference to a class, and adds what must outlive the reference to `handles`. */
  refer(type: Class, handles?: Set<object>): ClassRef | undefined;
  find(id: number): Class;
  findInPackage(path: [file: string, ...keys: string[]]): unknown;
  findByName(name: string): Class | undefined;
}

const ERRORS = [Error, AggregateError, EvalError, RangeError, ReferenceError, SyntaxError];
const BASES = [Object, Array, Map, Set, Date, RegExp, TypeError, URIError, URL, URLSearchParams];
const STANDARD = new Map<string, Class>(
  [...ERRORS, ...BASES, ...BINARY_TYPES].map((type) => [type.name, type]),
);
const placeholders = new Map<string, Class>();
const placeholderRefs = new WeakMap<Class, ClassRef>();
const rebuildable = new WeakSet<object>();
const families = new WeakMap<object, object>();
const userClasses: { driver?: UserClasses; thread?: UserClasses } = {};
const activeUserClasses = (): UserClasses | undefined => userClasses.thread ?? userClasses.driver;

/** The advice in errors about objects that exist in one process only, such as sockets. */
export const CREATE_IN_TASK =
  'Send plain data, and create it inside the task (sc.lazy does so once per thread).';

/**
 * Tells the codec how to resolve the user's classes. If both roles are set, the task thread's is
 * used.
 */
export function setUserClasses(role: 'driver' | 'thread', source: UserClasses): void {
  userClasses[role] = source;
}

/** Declares a class to be a copy of the one that `family` stands for on this thread. */
export function joinFamily(type: Class, family: object): void {
  families.set(type, family).set(type.prototype, family);
}

/**
 * Returns what identifies a class or its prototype among all of its copies, whose instances can be
 * equal. Without copies, that is the argument itself.
 */
export function familyOf(typeOrPrototype: object): object {
  return families.get(typeOrPrototype) ?? typeOrPrototype;
}

/** Returns the class whose `prototype` property is this object, if there is one. */
export function classOf(prototype: object): Class | undefined {
  const type: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  return typeof type === 'function' && type.prototype === prototype ? type : undefined;
}

/** Matches what tsc, esbuild and Babel make of #private members for targets before ES2022. */
export const LOWERED_PRIVATE =
  /\b(__classPrivateField|__private(Add|Get|Set|Method)\b|_classPrivate)|\b_[\w$]+_[\w$]+\.(set\(this,|add\(this\))/;

/** Why an object that only holds an address, as those of wasm-bindgen do, cannot be copied. */
export const IN_WASM = 'whose state is in the memory of a WebAssembly module';

/** Returns the standard class with this name, if the codec knows one. */
export function standardClassNamed(name: string): Class | undefined {
  return STANDARD.get(name);
}

const isStandard = (type: Class): boolean => STANDARD.get(type.name) === type;

/**
 * Throws NotSerializable if instances of a prototype have state outside their properties, such as
 * #private fields or native slots.
 */
export function checkRebuildable(prototype: object): void {
  if (rebuildable.has(prototype)) return;
  const tag = (prototype as { [Symbol.toStringTag]?: string })[Symbol.toStringTag];
  const name = classOf(prototype)?.name || tag;
  const what = `is ${name ? withArticle(name) : 'an object with a prototype of its own'}`;
  const chain: object[] = [];
  for (let link = prototype; link; link = Object.getPrototypeOf(link)) chain.push(link);
  const remedy = remedyFor(prototype);
  if (remedy) throw new NotSerializable(what, remedy);
  for (const link of chain) {
    const type = classOf(link);
    if (!type) throw new NotSerializable(what, CREATE_IN_TASK);
    if (isStandard(type) && (link === prototype || !type.name.startsWith('URL'))) break;
    const source = Function.prototype.toString.call(type);
    if (source.endsWith('{ [native code] }')) throw new NotSerializable(what, CREATE_IN_TASK);
    if (source.includes('wasm.__wbg_'))
      throw new NotSerializable(`${what}, ${IN_WASM}`, CREATE_IN_TASK);
    if (/[\w$)\]?]\.#[\w$]/.test(source) || LOWERED_PRIVATE.test(source)) {
      throw new NotSerializable(
        `${what}, whose #private fields cannot be copied`,
        "Use ordinary fields (TypeScript's `private` is fine), give it a codec with registerCodec, or create it inside the task.",
      );
    }
  }
  rebuildable.add(prototype);
}

/**
 * Returns a reference that needs no definition, if the class is a standard one, an export of rdd-ts
 * or a placeholder.
 */
export function staticRef(type: Class): ClassRef | undefined {
  if (isStandard(type)) return ['standard', type.name];
  const exported = exportRefOf(type);
  return exported ? ['export', ...exported] : placeholderRefs.get(type);
}

/**
 * Returns a reference that the other processes of this run can resolve. Throws NotSerializable if
 * there is none.
 */
export function runtimeRef(type: Class, handles?: Set<object>): ClassRef {
  const ref = staticRef(type) ?? activeUserClasses()?.refer(type, handles);
  if (ref) return ref;
  throw new NotSerializable(
    `is ${withArticle(type.name || 'class instance')}, a class that other processes do not know`,
    'Return plain data, give the class a codec with registerCodec or, if it is yours, declare it outside the task.',
  );
}

/**
 * Returns a reference for a stored file, which gives a user class by its name and the names of its
 * members.
 */
export function storedRef(type: Class): ClassRef {
  const fixed = staticRef(type);
  if (fixed && fixed[0] !== 'export') return fixed;
  const members = new Set<string>();
  for (let link = type.prototype; link; link = Object.getPrototypeOf(link)) {
    const owner = classOf(link);
    if (owner && isStandard(owner)) break;
    for (const name of Object.getOwnPropertyNames(link)) members.add(name);
  }
  members.delete('constructor');
  // The worker's bundle may have renamed a class of this package.
  return ['named', fixed ? fixed[2] : type.name, [...members]];
}

/**
 * Creates a class for stored instances whose own class is unknown. They keep their fields, and any
 * use of a method or getter throws.
 */
function placeholderClass(name: string, members: string[], base: Class): Class {
  const ref: ClassRef = ['named', name, members];
  const key = JSON.stringify([ref, base.name]);
  const made = placeholders.get(key);
  if (made) return made;
  const type = Object.defineProperty(class {}, 'name', { value: name });
  Object.setPrototypeOf(type.prototype, base.prototype);
  for (const member of members) {
    const get = (): never => {
      throw new SerializationError(
        `${name}.${member} is missing: this record was read from a file, and no single class ` +
          `named ${name} is known here. Name the class in a closure, as in .filter((x) => x ` +
          `instanceof ${name}).`,
      );
    };
    Object.defineProperty(type.prototype, member, { get });
  }
  placeholders.set(key, type);
  placeholderRefs.set(type, ref);
  return type;
}

/** Whether a class only stands in for one that this program does not know. */
export function isPlaceholder(type: Class): boolean {
  return placeholderRefs.has(type);
}

/** The class that a reference names. `base` is the standard class that the instance is built on. */
export function resolveClass(ref: ClassRef, base: Class = Object): Class {
  if (ref[0] === 'named') {
    return (
      activeUserClasses()?.findByName(ref[1]) ??
      exportNamed(ref[1]) ??
      placeholderClass(ref[1], ref[2], base)
    );
  }
  let type: unknown;
  if (ref[0] === 'standard') type = STANDARD.get(ref[1]);
  else if (ref[0] === 'export') type = exportAt(ref[1], ref[2]);
  else if (ref[0] === 'defined') type = activeUserClasses()?.find(ref[1]);
  else if (ref[0] === 'package')
    type = activeUserClasses()?.findInPackage(ref.slice(1) as [string]);
  if (typeof type === 'function') return type;
  throw new SerializationError(
    `A value is an instance of ${ref.at(-1)}, which this process has not loaded. Import it in the program.`,
  );
}
