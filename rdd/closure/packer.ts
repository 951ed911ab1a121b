import { types } from 'node:util';
import { type Class, type ClassRef, CREATE_IN_TASK, classOf, fixedRef } from '../codec/classes.js';
import { Flattener } from '../codec/flatten.js';
import { FrameWriter } from '../codec/frame.js';
import { Refusal, viaKey, viaStep, withArticle } from '../codec/refusal.js';
import {
  binaryTypeOf,
  ENUMERABLE,
  hasNamedProperties,
  isPlainArray,
  Tag,
  type Tree,
} from '../codec/tree.js';
import { analyze, mayCapture } from './analyze.js';
import { builtinFinder } from './builtins.js';
import { type Capture, capture, refuseUnset } from './captures.js';
import { isDeclaredLater } from './declared-later.js';
import { locationOf, locationOfObject, packagePathOf } from './driver-packages.js';
import { placeOfExport } from './exports.js';
import { Handle } from './handle.js';
import { type Internals, internalsOf } from './inspector.js';
import { fromPackage, moduleOf } from './package-refs.js';
import { placeOf, type Shipped, ship } from './shipped.js';
import { type ClassTree, Code, type Compiled } from './wire.js';

/** Every function has these, and gets them again when it is compiled. */
const INHERENT = new Set<PropertyKey>(['length', 'name', 'prototype', 'arguments', 'caller']);
/** A view of part of a buffer larger than this is copied alone. */
const SMALL_BUFFER = 4096;

const sourceOf = (fn: unknown): string => Function.prototype.toString.call(fn);
const isNative = (source: string): boolean => source.endsWith('{ [native code] }');

/** Flattens values that may hold code. Every object keeps its identity, and no getter runs. */
export class Packer extends Flattener {
  readonly #define: (type: Class, packer: Packer) => number;
  readonly #internals = new Map<object, Internals>();
  #findBuiltin: ReturnType<typeof builtinFinder> | undefined;

  /** `define` gives the number by which one of the user's classes is referred to. */
  constructor(define: (type: Class, packer: Packer) => number) {
    super(new FrameWriter(), true);
    this.#define = define;
  }

  /** The tree of a class itself, where `flatten` gives a reference to it. */
  classTree(type: Class): ClassTree {
    const source = sourceOf(type);
    const internals = internalsOf(type);
    const shipped = this.#ship(source, internals);
    const isClass = shipped.analysis.form === 'class';
    const parent = this.flatten(Object.getPrototypeOf(type));
    const [, early] = this.#captured(shipped, internals, true);
    const [compiled, values] = this.#captured(shipped, internals, false);
    // Members that the class's own source declares come back with it.
    const added = (owner: object, inherent: (key: PropertyKey) => boolean): Tree[] => {
      const keys = Reflect.ownKeys(owner).filter((key) => {
        const { value, get, set, enumerable } = Object.getOwnPropertyDescriptor(owner, key) ?? {};
        const member: unknown = value ?? get ?? set;
        const declared =
          isClass &&
          !enumerable &&
          typeof member === 'function' &&
          source.includes(sourceOf(member));
        return !declared && !inherent(key);
      });
      return this.properties(owner, keys);
    };
    const statics = added(
      type,
      (key) => INHERENT.has(key) && !Object.prototype.propertyIsEnumerable.call(type, key),
    );
    const inherits = this.flatten(Object.getPrototypeOf(type.prototype));
    return [
      compiled,
      parent,
      early,
      values,
      statics,
      inherits,
      added(type.prototype, (key) => key === 'constructor'),
    ];
  }

  protected override object(value: object): Tree {
    if (isPlainArray(value)) {
      return hasNamedProperties(value) ? this.general(value, 'array') : super.object(value);
    }
    if (ArrayBuffer.isView(value)) return this.#view(value) ?? super.object(value);
    const place = placeOfExport(value);
    if (place) return [Tag.code, Code.export, ...place];
    const builtin = this.#builtin(value);
    if (builtin) return [Tag.code, Code.builtin, builtin];
    if (types.isProxy(value)) throw new Refusal('is a Proxy', CREATE_IN_TASK);
    if (typeof value === 'function') {
      const internals = this.#internalsOf(value);
      return fromPackage(value, internals.location, () => this.#function(value, internals));
    }
    if (value === process.env || types.isModuleNamespaceObject(value)) {
      return [Tag.code, Code.members, this.#members(value, Object.keys(value)), true];
    }
    const owner = Object.hasOwn(value, 'constructor') && classOf(value);
    if (owner) return [Tag.code, Code.prototype, this.flatten(owner)];
    if (value instanceof Handle) return super.object(value);
    const location = locationOfObject(value, (method) =>
      placeOfExport(method) ? undefined : this.#internalsOf(method).location,
    );
    return fromPackage(value, location, () => super.object(value));
  }

  override refer(type: Class): ClassRef {
    const fixed = fixedRef(type);
    if (fixed) return fixed;
    if (this.#builtin(type)) throw new Refusal(`is ${withArticle(type.name)}`, CREATE_IN_TASK);
    const path = packagePathOf(type, locationOf(type));
    return path ? ['package', ...path] : ['defined', this.#define(type, this)];
  }

  protected override accessor(owner: object, key: PropertyKey, flags: number): Tree[] {
    const { get, set } = Object.getOwnPropertyDescriptor(owner, key) as PropertyDescriptor;
    return [flags, this.flatten(get), this.flatten(set)];
  }

  protected override isOrdinary(value: object, keys: string[]): boolean {
    if (Reflect.ownKeys(value).length !== keys.length) return false;
    return keys.every((key) => 'value' in (Object.getOwnPropertyDescriptor(value, key) as object));
  }

  /** Views of one buffer must still share it: code writes a float to one and reads its bits from another. */
  #view(view: ArrayBufferView): Tree {
    const type = binaryTypeOf(Object.getPrototypeOf(view));
    if (type === undefined || Buffer.isBuffer(view) || !types.isArrayBuffer(view.buffer))
      return undefined;
    if (view.buffer.byteLength > Math.max(view.byteLength, SMALL_BUFFER)) return undefined;
    return [Tag.code, Code.view, type, this.flatten(view.buffer), view.byteOffset, view.byteLength];
  }

  /** Asking the inspector is most of a small job's cost, so a snapshot asks once for each function. */
  #internalsOf(fn: object): Internals {
    const internals = this.#internals.get(fn) ?? internalsOf(fn, mayCapture(sourceOf(fn)));
    this.#internals.set(fn, internals);
    return internals;
  }

  #builtin(value: object): Tree {
    this.#findBuiltin ??= builtinFinder();
    return this.#findBuiltin(value);
  }

  #function(fn: Class, internals: Internals): Tree {
    const source = sourceOf(fn);
    if (!isNative(source) && isClassLike(fn, source)) return [Tag.code, Code.class, this.refer(fn)];
    if (internals.bound) {
      const { target, self, args } = internals.bound;
      return [Tag.code, Code.bound, this.flatten(target), this.flatten(self), this.flatten(args)];
    }
    if (isNative(source)) throw new Refusal('is native code', CREATE_IN_TASK);
    const [compiled, values] = this.#captured(this.#ship(source, internals), internals, false);
    const keys = Reflect.ownKeys(fn).filter((key) => !INHERENT.has(key));
    return [Tag.code, Code.function, compiled, String(fn.name), values, this.properties(fn, keys)];
  }

  #ship(source: string, { location }: Internals): Shipped {
    const shipped = ship(source, analyze(source), location);
    const { obstacle } = shipped.analysis;
    if (!obstacle) return shipped;
    const refusal = new Refusal(obstacle.problem, obstacle.remedy);
    throw asCaptured(refusal, obstacle.what, shipped, obstacle.offset);
  }

  /** The factory and the values of its parameters. With `early`, only those that a class is created with. */
  #captured(shipped: Shipped, { scopes }: Internals, early: boolean): [Compiled, Tree[]] {
    const names: string[] = [];
    const values: Tree[] = [];
    for (const variable of shipped.analysis.variables) {
      try {
        const found = capture(variable, scopes);
        if (!found) continue;
        if (found.value === undefined && isDeclaredLater(shipped, variable)) refuseUnset();
        names.push(variable.name);
        values.push(early && !variable.early ? undefined : this.#value(found));
      } catch (error) {
        throw asCaptured(error, variable.name, shipped, variable.writtenAt ?? variable.offset);
      }
    }
    for (const load of shipped.analysis.loads) {
      names.push(load.variable);
      try {
        values.push([Tag.code, Code.load, load.kind, moduleOf(load, shipped)]);
      } catch (error) {
        throw asCaptured(error, `The module '${load.specifier}'`, shipped, load.offset);
      }
    }
    return [[shipped.filename, shipped.body, names], values];
  }

  #value({ value, members }: Capture): Tree {
    if (!members) return this.flatten(value);
    return [Tag.code, Code.members, this.#members(value as object, members), false];
  }

  /** A module's getters only forward its exports, so they are read. */
  #members(module: object, names: string[]): Tree[] {
    return names.map((name) => {
      try {
        return [name, ENUMERABLE, this.flatten(Reflect.get(module, name))];
      } catch (error) {
        throw viaKey(error, name);
      }
    });
  }
}

/** Classes, and functions written as constructors, must be one and the same for all tasks of a thread. */
function isClassLike(fn: Class, source: string): boolean {
  if (!Object.hasOwn(fn, 'prototype') || !fn.prototype) return false;
  const { form, usesThis } = analyze(source);
  if (form !== 'function') return form === 'class';
  return (
    classOf(fn.prototype) === fn &&
    (Reflect.ownKeys(fn.prototype).length > 1 || (usesThis && /^_*[A-Z]/.test(fn.name)))
  );
}

/** Closes the path of a refusal at a variable, and starts the path that leads to its function. */
function asCaptured(error: unknown, name: string, shipped: Shipped, offset: number): unknown {
  if (!(error instanceof Refusal)) return error;
  viaStep(error, name);
  // Compilers turn `import { a }` into a member of a variable that the user never wrote.
  const variable = error.path.replace(/^(import_\w+|\w+_\d+|exports)\.(?!default\b)/, '');
  error.captures.push({ variable, place: placeOf(shipped, offset) });
  error.path = '';
  return error;
}
