import { types } from 'node:util';
import { type Class, type ClassRef, CREATE_IN_TASK, classOf, staticRef } from '../codec/classes.js';
import { Flattener } from '../codec/flatten.js';
import { FrameWriter } from '../codec/frame.js';
import { Handle } from '../codec/handle.js';
import {
  NotSerializable,
  prependKey,
  prependStep,
  withArticle,
} from '../codec/not-serializable.js';
import { exportRefOf } from '../codec/own-exports.js';
import {
  binaryTypeOf,
  ENUMERABLE,
  hasNamedProperties,
  isPlainArray,
  Tag,
  type ValueTree,
} from '../codec/tree.js';
import { analyze, mayCapture } from './analyze.js';
import { builtinFinder } from './builtins.js';
import { type Capture, capture, throwUninitialized } from './captures.js';
import { isDeclaredLater } from './declared-later.js';
import { locationOf, locationOfObject, packagePathOf } from './driver-packages.js';
import { type FunctionInternals, internalsOf } from './inspector.js';
import { fromPackage, moduleOf } from './package-refs.js';
import { type ClassTree, CodeTag, type FactorySource } from './protocol.js';
import { fileAndLineOf, registerShipped, type ShippedFunction } from './shipped.js';

/**
 * Every function has these properties and gets them back when it is compiled, so they are not sent.
 */
const INHERENT = new Set<PropertyKey>(['length', 'name', 'prototype', 'arguments', 'caller']);
/**
 * A view of part of a buffer that is larger than this many bytes is copied without the rest of the
 * buffer.
 */
const SMALL_BUFFER = 4096;

const sourceOf = (fn: unknown): string => Function.prototype.toString.call(fn);
const isNative = (source: string): boolean => source.endsWith('{ [native code] }');

/** Flattens values that may hold code. Every object keeps its identity, and no getter runs. */
export class Packer extends Flattener {
  readonly #define: (type: Class, packer: Packer) => number;
  readonly #internals = new Map<object, FunctionInternals>();
  #findBuiltin: ReturnType<typeof builtinFinder> | undefined;

  /** `define` returns the number by which the encoded bytes refer to a user class. */
  constructor(define: (type: Class, packer: Packer) => number) {
    super(new FrameWriter(), true);
    this.#define = define;
  }

  /** Encodes the definition of a class, whereas `flatten` encodes only a reference to it. */
  classTree(type: Class): ClassTree {
    const source = sourceOf(type);
    const internals = internalsOf(type);
    const shipped = this.#register(source, internals);
    const isClass = shipped.analysis.form === 'class';
    const parent = this.flatten(Object.getPrototypeOf(type));
    const [, creationValues] = this.#captured(shipped, internals, true);
    const [compiled, values] = this.#captured(shipped, internals, false);
    // Members that the class's source declares are recreated by compiling it, so only the others
    // are sent.
    const added = (owner: object, inherent: (key: PropertyKey) => boolean): ValueTree[] => {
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
      creationValues,
      values,
      statics,
      inherits,
      added(type.prototype, (key) => key === 'constructor'),
    ];
  }

  protected override object(value: object): ValueTree {
    if (isPlainArray(value)) {
      return hasNamedProperties(value) ? this.general(value, 'array') : super.object(value);
    }
    if (ArrayBuffer.isView(value)) return this.#view(value) ?? super.object(value);
    const ref = exportRefOf(value);
    if (ref) return [Tag.code, CodeTag.export, ...ref];
    const builtin = this.#builtin(value);
    if (builtin) return [Tag.code, CodeTag.builtin, builtin];
    if (types.isProxy(value)) throw new NotSerializable('is a Proxy', CREATE_IN_TASK);
    if (typeof value === 'function') {
      const internals = this.#internalsOf(value);
      return fromPackage(value, internals.location, () => this.#function(value, internals));
    }
    if (value === process.env || types.isModuleNamespaceObject(value)) {
      return [Tag.code, CodeTag.members, this.#members(value, Object.keys(value)), true];
    }
    const owner = Object.hasOwn(value, 'constructor') && classOf(value);
    if (owner) return [Tag.code, CodeTag.prototype, this.flatten(owner)];
    if (value instanceof Handle) return super.object(value);
    const location = locationOfObject(value, (method) =>
      exportRefOf(method) ? undefined : this.#internalsOf(method).location,
    );
    return fromPackage(value, location, () => super.object(value));
  }

  override refer(type: Class): ClassRef {
    const fixed = staticRef(type);
    if (fixed) return fixed;
    if (this.#builtin(type))
      throw new NotSerializable(`is ${withArticle(type.name)}`, CREATE_IN_TASK);
    const path = packagePathOf(type, locationOf(type));
    return path ? ['package', ...path] : ['defined', this.#define(type, this)];
  }

  protected override accessor(owner: object, key: PropertyKey, flags: number): ValueTree[] {
    const { get, set } = Object.getOwnPropertyDescriptor(owner, key) as PropertyDescriptor;
    return [flags, this.flatten(get), this.flatten(set)];
  }

  protected override isOrdinary(value: object, keys: string[]): boolean {
    if (Reflect.ownKeys(value).length !== keys.length) return false;
    return keys.every((key) => 'value' in (Object.getOwnPropertyDescriptor(value, key) as object));
  }

  /**
   * Encodes a view so that views of one buffer still share it, because code may write a float to
   * one and read its bits from another.
   */
  #view(view: ArrayBufferView): ValueTree {
    const type = binaryTypeOf(Object.getPrototypeOf(view));
    if (type === undefined || Buffer.isBuffer(view) || !types.isArrayBuffer(view.buffer))
      return undefined;
    if (view.buffer.byteLength > Math.max(view.byteLength, SMALL_BUFFER)) return undefined;
    return [
      Tag.code,
      CodeTag.view,
      type,
      this.flatten(view.buffer),
      view.byteOffset,
      view.byteLength,
    ];
  }

  /**
   * Caches the inspector's answer for each function, because asking is most of the cost of a small
   * job.
   */
  #internalsOf(fn: object): FunctionInternals {
    const internals = this.#internals.get(fn) ?? internalsOf(fn, mayCapture(sourceOf(fn)));
    this.#internals.set(fn, internals);
    return internals;
  }

  #builtin(value: object): ValueTree {
    this.#findBuiltin ??= builtinFinder();
    return this.#findBuiltin(value);
  }

  #function(fn: Class, internals: FunctionInternals): ValueTree {
    const source = sourceOf(fn);
    if (!isNative(source) && isClassLike(fn, source))
      return [Tag.code, CodeTag.class, this.refer(fn)];
    if (internals.bound) {
      const { target, self, args } = internals.bound;
      return [
        Tag.code,
        CodeTag.bound,
        this.flatten(target),
        this.flatten(self),
        this.flatten(args),
      ];
    }
    if (isNative(source)) throw new NotSerializable('is native code', CREATE_IN_TASK);
    const [compiled, values] = this.#captured(this.#register(source, internals), internals, false);
    const keys = Reflect.ownKeys(fn).filter((key) => !INHERENT.has(key));
    return [
      Tag.code,
      CodeTag.function,
      compiled,
      String(fn.name),
      values,
      this.properties(fn, keys),
    ];
  }

  #register(source: string, { location }: FunctionInternals): ShippedFunction {
    const shipped = registerShipped(source, analyze(source), location);
    const { unsupported } = shipped.analysis;
    if (!unsupported) return shipped;
    const error = new NotSerializable(unsupported.problem, unsupported.remedy);
    throw asCaptured(error, unsupported.what, shipped, unsupported.offset);
  }

  /**
   * Returns a function's factory source and the captured values. With `creationOnly`, it encodes
   * only the values that are needed to create a class.
   */
  #captured(
    shipped: ShippedFunction,
    { scopes }: FunctionInternals,
    creationOnly: boolean,
  ): [FactorySource, ValueTree[]] {
    const names: string[] = [];
    const values: ValueTree[] = [];
    for (const variable of shipped.analysis.variables) {
      try {
        const found = capture(variable, scopes);
        if (!found) continue;
        if (found.value === undefined && isDeclaredLater(shipped, variable)) throwUninitialized();
        names.push(variable.name);
        values.push(creationOnly && !variable.neededAtCreation ? undefined : this.#value(found));
      } catch (error) {
        throw asCaptured(error, variable.name, shipped, variable.writtenAt ?? variable.offset);
      }
    }
    for (const load of shipped.analysis.loads) {
      names.push(load.variable);
      try {
        values.push([Tag.code, CodeTag.load, load.kind, moduleOf(load, shipped)]);
      } catch (error) {
        throw asCaptured(error, `The module '${load.specifier}'`, shipped, load.offset);
      }
    }
    return [[shipped.filename, shipped.body, names], values];
  }

  #value({ value, members }: Capture): ValueTree {
    if (!members) return this.flatten(value);
    return [Tag.code, CodeTag.members, this.#members(value as object, members), false];
  }

  /** Encodes members of a module. Its getters are run, because they only forward exports. */
  #members(module: object, names: string[]): ValueTree[] {
    return names.map((name) => {
      try {
        return [name, ENUMERABLE, this.flatten(Reflect.get(module, name))];
      } catch (error) {
        throw prependKey(error, name);
      }
    });
  }
}

/**
 * Whether a function is a class or is written as a constructor. All tasks of a thread must share
 * one copy of such a function.
 */
function isClassLike(fn: Class, source: string): boolean {
  if (!Object.hasOwn(fn, 'prototype') || !fn.prototype) return false;
  const { form, usesThis } = analyze(source);
  if (form !== 'function') return form === 'class';
  return (
    classOf(fn.prototype) === fn &&
    (Reflect.ownKeys(fn.prototype).length > 1 || (usesThis && /^_*[A-Z]/.test(fn.name)))
  );
}

/**
 * Records in a NotSerializable error that its path starts at a captured variable, and resets the
 * path for the values that lead to the capturing function.
 */
function asCaptured(
  error: unknown,
  name: string,
  shipped: ShippedFunction,
  offset: number,
): unknown {
  if (!(error instanceof NotSerializable)) return error;
  prependStep(error, name);
  // Compilers turn `import { a }` into a member of a variable that the user never wrote.
  const variable = error.path.replace(/^(import_\w+|\w+_\d+|exports)\.(?!default\b)/, '');
  error.captures.push({ variable, fileAndLine: fileAndLineOf(shipped, offset) });
  error.path = '';
  return error;
}
