import { exportAt, exportNamed, placeOfExport } from '../closure/exports.js';
import { type Handle, remedyFor } from '../closure/handle.js';
import { SerializationError } from '../errors.js';
import { Refusal, withArticle } from './refusal.js';
import { BINARY_TYPES } from './tree.js';

/** A class, or a function that is used as one. */
export type Class = { readonly name: string; readonly prototype: object };

/** How an instance names its class. `standard` and `named` are part of the stored format. */
export type ClassRef =
  | [kind: 'standard', name: string]
  | [kind: 'export', module: string, name: string]
  | [kind: 'defined', id: number]
  | [kind: 'package', file: string, ...keys: string[]]
  | [kind: 'named', name: string, members: string[]];

/** What this thread knows of the user's classes. The driver and task threads each supply one. */
export interface UserClasses {
  /** Adds to `handles` those that the class captures. */
  refer(type: Class, handles?: Set<Handle>): ClassRef | undefined;
  find(id: number): Class;
  findInPackage(path: [file: string, ...keys: string[]]): unknown;
  findByName(name: string): Class | undefined;
}

const ERRORS = [Error, AggregateError, EvalError, RangeError, ReferenceError, SyntaxError];
const BASES = [Object, Array, Map, Set, Date, RegExp, TypeError, URIError, URL, URLSearchParams];
const STANDARD = new Map<string, Class>(
  [...ERRORS, ...BASES, ...BINARY_TYPES].map((type) => [type.name, type]),
);
const standIns = new Map<string, Class>();
const standInRefs = new WeakMap<Class, ClassRef>();
const rebuildable = new WeakSet<object>();
const families = new WeakMap<object, object>();
const userClasses: { driver?: UserClasses; thread?: UserClasses } = {};
const known = (): UserClasses | undefined => userClasses.thread ?? userClasses.driver;

/** The remedy for whatever belongs to one process. */
export const CREATE_IN_TASK =
  'Send plain data, and create it inside the task (mapPartitions does so once per partition).';

/** Tells the codec where the user's classes are found. A task thread's source wins. */
export function setUserClasses(role: 'driver' | 'thread', source: UserClasses): void {
  userClasses[role] = source;
}

/** Declares two prototypes to be snapshots of one class, so that their instances can be equal. */
export function joinFamily(prototype: object, eldest: object): void {
  families.set(prototype, eldest);
}

/** The prototype that stands for every snapshot of a class. */
export function familyOf(prototype: object): object {
  return families.get(prototype) ?? prototype;
}

/** The class that owns a prototype. */
export function classOf(prototype: object): Class | undefined {
  const type: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  return typeof type === 'function' && type.prototype === prototype ? type : undefined;
}

const isStandard = (type: Class): boolean => STANDARD.get(type.name) === type;

/** Refuses instances that hold more than their properties show. */
export function checkRebuildable(prototype: object): void {
  if (rebuildable.has(prototype)) return;
  const tag = (prototype as { [Symbol.toStringTag]?: string })[Symbol.toStringTag];
  const name = classOf(prototype)?.name || tag;
  const what = `is ${name ? withArticle(name) : 'an object with a prototype of its own'}`;
  const chain: object[] = [];
  for (let link = prototype; link; link = Object.getPrototypeOf(link)) chain.push(link);
  const remedy = chain.map(remedyFor).find(Boolean);
  if (remedy) throw new Refusal(what, remedy);
  for (const link of chain) {
    const type = classOf(link);
    if (!type) throw new Refusal(what, CREATE_IN_TASK);
    if (isStandard(type) && (link === prototype || !type.name.startsWith('URL'))) break;
    const source = Function.prototype.toString.call(type);
    if (source.endsWith('{ [native code] }')) throw new Refusal(what, CREATE_IN_TASK);
    if (/[\w$)\]?]\.#[\w$]/.test(source)) {
      throw new Refusal(
        `${what}, whose #private fields cannot be copied`,
        "Use ordinary fields (TypeScript's `private` is fine), or create it inside the task.",
      );
    }
  }
  rebuildable.add(prototype);
}

/** Names a class without the help of definitions, where that is possible. */
export function fixedRef(type: Class): ClassRef | undefined {
  if (isStandard(type)) return ['standard', type.name];
  const place = placeOfExport(type);
  return place ? ['export', ...place] : standInRefs.get(type);
}

/** Names a class for the other processes of this run. */
export function liveRef(type: Class, handles?: Set<Handle>): ClassRef {
  const ref = fixedRef(type) ?? known()?.refer(type, handles);
  if (ref) return ref;
  throw new Refusal(
    `is ${withArticle(type.name || 'class instance')}, a class that other processes do not know`,
    'Return plain data or, if the class is yours, declare it outside the task.',
  );
}

/** Names a class for another program, by its name and those of its members. */
export function storedRef(type: Class): ClassRef {
  const fixed = fixedRef(type);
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

/** Keeps the fields of an instance whose class is unknown, and fails on any use of its members. */
function standIn(name: string, members: string[], base: Class): Class {
  const ref: ClassRef = ['named', name, members];
  const key = JSON.stringify([ref, base.name]);
  const made = standIns.get(key);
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
  standIns.set(key, type);
  standInRefs.set(type, ref);
  return type;
}

/** The class that a reference names. `base` is the standard class that the instance is built on. */
export function resolveClass(ref: ClassRef, base: Class = Object): Class {
  if (ref[0] === 'named') {
    return known()?.findByName(ref[1]) ?? exportNamed(ref[1]) ?? standIn(ref[1], ref[2], base);
  }
  let type: unknown;
  if (ref[0] === 'standard') type = STANDARD.get(ref[1]);
  else if (ref[0] === 'export') type = exportAt(ref[1], ref[2]);
  else if (ref[0] === 'defined') type = known()?.find(ref[1]);
  else type = known()?.findInPackage(ref.slice(1) as [string]);
  if (typeof type === 'function') return type;
  throw new SerializationError(
    `A value is an instance of ${ref.at(-1)}, which this process has not loaded. Import it in the program.`,
  );
}
