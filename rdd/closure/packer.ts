import { createHash } from 'node:crypto';
import { types } from 'node:util';
import type { Packed } from '../codec/batch.js';
import {
  type Class,
  type ClassRef,
  CREATE_IN_TASK,
  classOf,
  IN_WASM,
  staticRef,
} from '../codec/classes.js';
import type { NamedCodec } from '../codec/custom-codecs.js';
import { Flattener } from '../codec/flatten.js';
import { FrameWriter } from '../codec/frame.js';
import { Handle, remedyFor } from '../codec/handle.js';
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
import { warnOnce } from '../common/warnings.js';
import { analyze, type FreeVariable, mayCapture, OUTER_THIS } from './analyze.js';
import { builtinFinder } from './builtins.js';
import { type Capture, capture, throwAssigned, throwUninitialized } from './captures.js';
import { metadataOf } from './class-metadata.js';
import { isDeclaredLater } from './declared-later.js';
import { locationOf, locationOfObject, packageAt, packagePathOf } from './driver-packages.js';
import { type FunctionInternals, internalsOf } from './inspector.js';
import { outerThis } from './outer-this.js';
import { fromPackage, moduleOf } from './package-refs.js';
import { notePrivateStore, privateStoreId } from './private-stores.js';
import { noteFunction } from './program/live-values.js';
import { importedBuiltin, isRebuilt, markRebuilt, packSliceOf } from './program/rebuild.js';
import { type ClassBody, type ClassHead, CodeTag, type FactorySource } from './protocol.js';
import { fileAndLineOf, positionOf, registerShipped, type ShippedFunction } from './shipped.js';
import { isNative, sourceOf } from './syntax.js';
import { objectChangedBy, type Use } from './uses.js';

/**
 * Every function has these properties and gets them back when it is compiled, so they are not sent.
 */
const INHERENT = new Set<PropertyKey>(['length', 'name', 'prototype', 'arguments', 'caller']);
/**
 * A view of part of a buffer that is larger than this many bytes is copied without the rest of the
 * buffer.
 */
const SMALL_BUFFER = 4096;

/** What a Packer needs from the serialisation that it is part of. */
export interface PackerHost {
  /** Returns the number by which the encoded bytes refer to a user class. */
  define(type: Class, packer: Packer): number;
  /** Returns the id of the first snapshot of a class that has been defined. */
  familyOf(type: Class): number;
  /** Serialises a value into bytes of its own. */
  packApart(value: unknown): Packed;
}

/** Flattens values that may hold code. Every object keeps its identity, and no getter runs. */
export class Packer extends Flattener {
  readonly #host: PackerHost;
  readonly #internals = new Map<object, FunctionInternals>();
  /** Each captured value, with what the function that captured it does with it. */
  readonly #uses: [Use[], unknown][] = [];
  #ownClasses: Class[] = [];
  #findBuiltin: ReturnType<typeof builtinFinder> | undefined;
  #packageDepth = 0;
  /** Whether the present value belongs to a class or to an arrow's `this`. */
  #isInClass = false;

  constructor(host: PackerHost) {
    super(new FrameWriter(), true);
    this.#host = host;
  }

  /** Lists the captured objects that the functions flattened so far may change. */
  changedObjects(): object[] {
    return this.#uses
      .flatMap(([uses, value]) => uses.flatMap((use) => [objectChangedBy(use, value)]))
      .filter(
        (object): object is object =>
          !!object && !(object instanceof Handle) && !isRebuilt(object) && !this.#builtin(object),
      );
  }

  /** Encodes a value together with classes, of which each unpacking then makes its own copies. */
  withClasses(types: Class[], value: unknown): ValueTree {
    const ids = types.map((type) => [this.#host.define(type, this), this.#host.familyOf(type)]);
    this.#ownClasses = types;
    const heads = types.map((type) => this.classHead(type));
    const bodies = types.map((type) => this.classBody(type));
    return [Tag.code, CodeTag.withClasses, ids, heads, bodies, this.flatten(value)];
  }

  /** Encodes what creates a class, whereas `flatten` encodes only a reference to it. */
  classHead(type: Class): ClassHead {
    const parent = this.flatten(Object.getPrototypeOf(type));
    const [compiled, creationValues] = this.#captured(type, true);
    return [compiled, String(type.name), parent, creationValues];
  }

  /** Encodes the state of a class. */
  classBody(type: Class): ClassBody {
    const source = sourceOf(type);
    const { form, selfUses } = analyze(source);
    const isClass = form === 'class';
    const [, values] = this.#inClass(() => this.#captured(type, false));
    this.#uses.push([selfUses, type]);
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
      return this.#inClass(() => this.properties(owner, keys));
    };
    const statics = added(
      type,
      (key) => INHERENT.has(key) && !Object.prototype.propertyIsEnumerable.call(type, key),
    );
    const inherits = this.flatten(Object.getPrototypeOf(type.prototype));
    const members = added(type.prototype, (key) => key === 'constructor');
    return [values, statics, inherits, members, this.#metadata(type)];
  }

  #inClass<T>(encode: () => T): T {
    const before = this.#isInClass;
    this.#isInClass = true;
    try {
      return encode();
    } finally {
      this.#isInClass = before;
    }
  }

  /** Decorators often record what no task reads, so an entry that cannot travel only warns. */
  #metadata(type: Class): ValueTree[] {
    return metadataOf(type, locationOf(type)).flatMap((entry) => {
      try {
        return [this.undoOnError(() => this.flatten(entry))];
      } catch (error) {
        if (!(error instanceof NotSerializable)) throw error;
        const what = `The metadata ${String(entry[0])} of ${type.name}`;
        warnOnce(`${what} is missing in tasks: a part of it ${error.message}.`);
        return [];
      }
    });
  }

  protected override object(value: object): ValueTree {
    const builtin = !ArrayBuffer.isView(value) && this.#builtin(value);
    if (builtin) return [Tag.code, CodeTag.builtin, builtin];
    if (isRebuilt(value)) return this.#rebuilt(value);
    if (isPlainArray(value)) {
      return hasNamedProperties(value) ? this.general(value, 'array') : super.object(value);
    }
    if (ArrayBuffer.isView(value)) return this.#view(value) ?? super.object(value);
    if (types.isDate(value) && Reflect.ownKeys(value).length > 0)
      return this.general(value, 'date');
    const ref = exportRefOf(value);
    if (ref) return [Tag.code, CodeTag.export, ...ref];
    const store = privateStoreId(value);
    if (store) return [Tag.code, CodeTag.privateStore, store, types.isWeakMap(value)];
    if (types.isProxy(value)) throw new NotSerializable('is a Proxy', CREATE_IN_TASK);
    if (typeof value === 'function') {
      const internals = this.#internalsOf(value);
      const byValue = (): ValueTree => this.#function(value, internals);
      return fromPackage(value, internals.location, this.handles, byValue);
    }
    const remedy = this.#isInClass && remedyFor(Object.getPrototypeOf(value));
    if (remedy) {
      const message = `A task used ${withArticle(value.constructor.name)}, which cannot travel to another process. ${remedy}`;
      return [Tag.code, CodeTag.driverOnly, message];
    }
    if (types.isModuleNamespaceObject(value)) {
      return [
        Tag.code,
        CodeTag.members,
        this.#members(value, Object.keys(value), (member) => this.flatten(member)),
        true,
      ];
    }
    const owner = Object.hasOwn(value, 'constructor') && classOf(value);
    if (owner) return [Tag.code, CodeTag.prototype, this.flatten(owner)];
    if (value instanceof Handle) return super.object(value);
    const location = locationOfObject(value, (method) =>
      exportRefOf(method) ? undefined : this.#internalsOf(method).location,
    );
    const depth = packageAt(location) ? 1 : 0;
    return fromPackage(value, location, this.handles, () => {
      if (depth > 0 && holdsAddress(value))
        throw new NotSerializable(`is an object ${IN_WASM}`, CREATE_IN_TASK);
      this.#packageDepth += depth;
      try {
        return super.object(value);
      } finally {
        this.#packageDepth -= depth;
      }
    });
  }

  protected override coded(value: object, codec: NamedCodec): ValueTree {
    // A package's object that holds one is a tokeniser or the like. Making it once in each thread
    // is far faster than copying its tables into each task.
    if (this.#packageDepth > 0 && /^Text(En|De)coder$/.test(codec.name))
      throw new NotSerializable(`is a ${codec.name}`, CREATE_IN_TASK);
    return super.coded(value, codec);
  }

  #rebuilt(value: object): ValueTree {
    const { bytes, handles } = packSliceOf(value, this.#host.packApart);
    for (const handle of handles) this.handles.add(handle);
    const hash = createHash('sha256').update(bytes).digest('base64');
    return [Tag.code, CodeTag.rebuilt, hash, this.frame.add(bytes), bytes.length];
  }

  override refer(type: Class): ClassRef {
    const fixed = staticRef(type);
    if (fixed) return fixed;
    if (this.#builtin(type))
      throw new NotSerializable(`is ${withArticle(type.name)}`, CREATE_IN_TASK);
    if (this.#ownClasses.includes(type)) return ['inline', this.#ownClasses.indexOf(type)];
    const path = packagePathOf(type, locationOf(type), this.handles);
    return path ? ['package', ...path] : ['defined', this.#host.define(type, this)];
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

  #builtin(value: unknown): ValueTree {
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
    const [compiled, values] = this.#captured(fn, false);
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
  #captured(fn: object, creationOnly: boolean): [FactorySource, ValueTree[]] {
    const internals = this.#internalsOf(fn);
    const shipped = this.#register(sourceOf(fn), internals);
    noteFunction(fn, internals.location);
    const names: string[] = [];
    const values: ValueTree[] = [];
    for (const variable of shipped.analysis.variables) {
      try {
        const found =
          variable.name === OUTER_THIS
            ? captureThis(fn, variable, shipped)
            : capture(variable, internals.scopes);
        if (!found) continue;
        if (found.value === undefined && isDeclaredLater(shipped, variable)) throwUninitialized();
        names.push(variable.name);
        const isLeftOut = creationOnly && !variable.neededAtCreation;
        const encode = (): ValueTree => this.#value(found, variable, shipped);
        if (isLeftOut) values.push(undefined);
        else values.push(variable.name === OUTER_THIS ? this.#inClass(encode) : encode());
      } catch (error) {
        throw asCaptured(error, variable.name, shipped, variable.writtenAt ?? variable.offset);
      }
    }
    for (const load of shipped.analysis.loads) {
      names.push(load.variable);
      try {
        values.push([
          Tag.code,
          CodeTag.load,
          load.kind,
          moduleOf(load, shipped.location, this.handles),
        ]);
      } catch (error) {
        throw asCaptured(error, `The module '${load.specifier}'`, shipped, load.offset);
      }
    }
    return [[shipped.filename, shipped.body, names], values];
  }

  #value(found: Capture, { name, uses }: FreeVariable, shipped: ShippedFunction): ValueTree {
    const { value, members } = found;
    if (!members) {
      if (!packageAt(shipped.location)) notePrivateStore(name, value, shipped.source);
      this.#uses.push([uses, value]);
      return this.#copyOrRebuild(value, shipped, [name]);
    }
    const trees = this.#members(value as object, members, (member, key) => {
      const own = uses.filter(({ steps }) => steps[0] === key);
      this.#uses.push([own.map((use) => ({ ...use, steps: use.steps.slice(1) })), member]);
      return this.#copyOrRebuild(member, shipped, [name, key]);
    });
    return [Tag.code, CodeTag.members, trees, false];
  }

  /** `path` is the expression by which the function reaches the value. */
  #copyOrRebuild(value: unknown, shipped: ShippedFunction, path: string[]): ValueTree {
    const { location } = shipped;
    const isOwn = (): boolean => !!location && !packageAt(location);
    const imported = (): ValueTree => {
      const builtin = isOwn() && importedBuiltin(shipped, path);
      return builtin ? [Tag.code, CodeTag.builtin, builtin] : undefined;
    };
    // Text has no identity, so only its declaration tells whether it is the driver's `platform`.
    if (Object(value) !== value) return (this.#builtin(value) && imported()) || this.flatten(value);
    if (!isOwn()) return this.flatten(value);
    try {
      return this.undoOnError(() => this.flatten(value));
    } catch (error) {
      if (!(error instanceof NotSerializable) || isRebuilt(value as object)) throw error;
      const builtin = imported();
      if (builtin) return builtin;
      markRebuilt(value as object, shipped, path, error, this.#host.packApart);
      return this.flatten(value);
    }
  }

  /** Encodes members of a module. Its getters are run, because they only forward exports. */
  #members(
    module: object,
    names: string[],
    encode: (member: unknown, name: string) => ValueTree,
  ): ValueTree[] {
    return names.map((name) => {
      try {
        return [name, ENUMERABLE, encode(Reflect.get(module, name), name)];
      } catch (error) {
        throw prependKey(error, name);
      }
    });
  }
}

/** Whether a package's object looks like those of Emscripten: an address, and a way to free it. */
function holdsAddress(value: object): boolean {
  const isAddress = (key: string): boolean => /^(\$\$|_*(ptr|pointer|handle))$|Ptr$/.test(key);
  const canFree = ['free', 'delete', 'destroy', '__destroy__', 'close'].some((key) => key in value);
  return canFree && Object.getOwnPropertyNames(value).some(isAddress);
}

function captureThis(arrow: object, variable: FreeVariable, shipped: ShippedFunction): Capture {
  if (variable.memberWrittenAt !== undefined) throwAssigned(variable);
  if (packageAt(shipped.location))
    throw new NotSerializable('belongs to a package', CREATE_IN_TASK);
  return { value: outerThis(arrow) };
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
  prependStep(error, name === OUTER_THIS ? 'this' : name);
  // Compilers turn `import { a }` into a member of a variable that the user never wrote.
  const variable = error.path.replace(
    /^(import_\w+|\w+_\d+|__vi\w+_\d+__|exports)\.(?!default\b)/,
    '',
  );
  error.captures.push({ variable, fileAndLine: fileAndLineOf(positionOf(shipped, offset)) });
  error.path = '';
  return error;
}
