import {
  type Class,
  type ClassRef,
  CREATE_IN_TASK,
  checkRebuildable,
  classOf,
  runtimeRef,
} from './classes.js';
import { classOfInstance, codecOf, type NamedCodec } from './custom-codecs.js';
import type { FrameWriter } from './frame.js';
import { Handle, kindOfHandle } from './handle.js';
import { NotSerializable, prependKey, prependStep } from './not-serializable.js';
import { copyFromOtherRealm } from './other-realms.js';
import { baseOf, binaryBaseOf, constructorArgOf, extraKeys, itemsOf } from './standard-classes.js';
import {
  ACCESSOR,
  type BaseKind,
  type Binary,
  binaryTypeOf,
  ENUMERABLE,
  hasNamedProperties,
  isPlainArray,
  isPlainText,
  sameKeys,
  Tag,
  type ValueTree,
} from './tree.js';

/**
 * Thrown when a Flattener that does not track identity gets so deep that the value may be cyclic.
 * The caller retries with tracking.
 */
export class PossibleCycle extends Error {}

const MAX_UNTRACKED_DEPTH = 100;
const MAX_MAP_SIZE = 2 ** 23;
const LONG_ARRAY = 64;

type Fields = Record<string, unknown>;
type ObjectShape = { prototype: object | null; keys: string[]; index: number };

/** Turns values into trees. One instance serves one frame. */
export class Flattener {
  /** What the bytes refer to and must keep alive: handles, snapshots of classes, and packages. */
  readonly handles = new Set<object>();
  readonly frame: FrameWriter;
  readonly #shapes: ValueTree[] = [];
  readonly #shapesByKeys = new Map<string, ObjectShape>();
  readonly #lastShapes: ObjectShape[] = [];
  readonly #unnamedAt: boolean[] = [];
  readonly #classes = new Map<object, ClassRef>();
  readonly #seen: Map<object, number>[] | undefined;
  #count = 0;
  #depth = 0;

  /** With `identity`, an object met twice arrives as one object, at the cost of a lookup each. */
  constructor(frame: FrameWriter, identity: boolean) {
    this.frame = frame;
    this.#seen = identity ? [new Map()] : undefined;
  }

  /**
   * Returns the bytes of the frame, which hold `root` and the shapes that a Reviver needs to read
   * it.
   */
  finish(root: ValueTree): Uint8Array {
    return this.frame.finish([this.#seen !== undefined, this.#shapes, root]);
  }

  /** Converts any value to a tree. Throws NotSerializable for one that cannot be encoded. */
  flatten(value: unknown): ValueTree {
    if (typeof value === 'number') return Object.is(value, -0) ? [Tag.negativeZero] : value;
    if (typeof value === 'string') return isPlainText(value) ? value : this.#utf16(value);
    if (value === null || value === undefined || typeof value === 'boolean') return value;
    if (typeof value === 'bigint') return [Tag.bigint, value.toString()];
    if (typeof value === 'symbol') return flattenSymbol(value);
    const index = this.#seen && this.#visit(value, this.#seen);
    if (index !== undefined) return [Tag.seen, index];
    if (++this.#depth > MAX_UNTRACKED_DEPTH && !this.#seen) throw new PossibleCycle();
    const tree = this.object(value);
    this.#depth--;
    return tree;
  }

  /** Whether an object is among those flattened so far. Only a Flattener with `identity` knows. */
  reaches(value: object): boolean {
    return this.#seen?.some((map) => map.has(value)) ?? false;
  }

  /** Runs `encode`. If that throws, the objects that it met count as unseen again. */
  protected undoOnError(encode: () => ValueTree): ValueTree {
    const [count, depth] = [this.#count, this.#depth];
    try {
      return encode();
    } catch (error) {
      for (const map of this.#seen ?? [])
        for (const [value, index] of map) if (index >= count) map.delete(value);
      [this.#count, this.#depth] = [count, depth];
      throw error;
    }
  }

  /** The tree of an object or function that is met for the first time. */
  protected object(value: object): ValueTree {
    if (isPlainArray(value))
      return this.#isNamed(value) ? this.general(value, 'array') : this.#array(value);
    if (typeof value === 'function') {
      throw new NotSerializable(
        'is a function',
        'Records hold data: keep functions in the closure, or make them methods of a class.',
      );
    }
    const prototype = Object.getPrototypeOf(value);
    if (prototype === Object.prototype) return this.#ordinary(value, prototype);
    const type = binaryTypeOf(prototype);
    if (type !== undefined) return this.#binary(value as Binary, type);
    if (prototype === Date.prototype) return [Tag.date, (value as Date).getTime()];
    if (value instanceof Handle) return this.handle(value);
    const codec = codecOf(value, prototype);
    if (codec) return this.coded(value, codec);
    const copy = prototype && copyFromOtherRealm(value, prototype);
    if (copy) return this.object(copy);
    const base = baseOf(value);
    return base === 'object' ? this.#ordinary(value, prototype) : this.general(value, base);
  }

  protected coded(value: object, codec: NamedCodec): ValueTree {
    const tree = [Tag.coded, codec.name, this.flatten(encodeWith(codec, value))];
    if (!codec.needsClass) return tree;
    const type = classOfInstance(value, Object.getPrototypeOf(value)) as Class;
    const ref = this.#classes.get(type) ?? this.referToLibrary(type, codec);
    this.#classes.set(type, ref);
    return [...tree, ref];
  }

  protected referToLibrary(type: Class, _codec: NamedCodec): ClassRef {
    return this.refer(type);
  }

  protected handle(handle: Handle): ValueTree {
    const kind = kindOfHandle(handle);
    if (kind === undefined)
      throw new NotSerializable('is a handle of an unknown kind', CREATE_IN_TASK);
    this.handles.add(handle);
    return [Tag.handle, kind, this.flatten(handle.toWire())];
  }

  protected refer(type: Class): ClassRef {
    return runtimeRef(type, this.handles);
  }

  /** Encodes an accessor property as its current value, because records cannot hold functions. */
  protected accessor(owner: object, key: PropertyKey, flags: number): ValueTree[] {
    return [flags & ~ACCESSOR, this.flatten(Reflect.get(owner, key))];
  }

  /** Whether the enumerable names in `keys` describe the object's properties completely. */
  protected isOrdinary(value: object, keys: string[]): boolean {
    return Object.getPrototypeOf(value) === Object.prototype
      ? Object.getOwnPropertySymbols(value).length === 0
      : Reflect.ownKeys(value).length === keys.length;
  }

  /** Each property as [key, flags, value] or [key, flags, getter, setter]. */
  properties(owner: object, keys: (string | symbol)[]): ValueTree[] {
    return keys.map((key) => {
      const found = Object.getOwnPropertyDescriptor(owner, key) as PropertyDescriptor;
      const flags = found.enumerable ? ENUMERABLE : 0;
      try {
        const name = this.flatten(key);
        if ('value' in found || (key === 'stack' && owner instanceof Error)) {
          return [name, flags, this.flatten(Reflect.get(owner, key))];
        }
        return [name, ...this.accessor(owner, key, flags | ACCESSOR)];
      } catch (error) {
        throw prependKey(error, key);
      }
    });
  }

  protected general(value: object, base: BaseKind): ValueTree {
    const prototype = Object.getPrototypeOf(value);
    const type = base === 'error' ? this.#errorClass(prototype) : this.#class(prototype);
    const argument =
      base === 'binary'
        ? this.#binary(value as Binary, binaryBaseOf(value as Binary))
        : this.flatten(constructorArgOf(value, base));
    const items = base === 'array' ? this.#array(value as unknown[]) : this.#items(value, base);
    return [
      Tag.general,
      base,
      type,
      argument,
      items,
      this.properties(value, extraKeys(value, base)),
    ];
  }

  /**
   * Returns the index of an object that was visited before. Otherwise it records the object and
   * returns undefined.
   */
  #visit(value: object, seen: Map<object, number>[]): number | undefined {
    for (const map of seen) {
      const index = map.get(value);
      if (index !== undefined) return index;
    }
    if (seen[0].size === MAX_MAP_SIZE) seen.unshift(new Map());
    seen[0].set(value, this.#count++);
    return undefined;
  }

  /**
   * Whether an array has named properties. The check is slow and records tend to be alike, so it is
   * skipped at a depth where one array had none.
   */
  #isNamed(array: unknown[]): boolean {
    if (this.#unnamedAt[this.#depth]) return false;
    this.#unnamedAt[this.#depth] = !hasNamedProperties(array);
    return !this.#unnamedAt[this.#depth];
  }

  #utf16(text: string): ValueTree {
    return [Tag.utf16, this.frame.add(Buffer.from(text, 'utf16le')), text.length * 2];
  }

  #binary(value: Binary, type: number): ValueTree {
    return [Tag.binary, type, this.frame.add(value), value.byteLength];
  }

  #array(array: readonly unknown[]): ValueTree {
    const { length } = array;
    if (length >= LONG_ARRAY && areNumbers(array)) {
      return [Tag.numbers, this.frame.add(new Float64Array(array)), length];
    }
    const tree: ValueTree[] = new Array(length + 1);
    tree[0] = Tag.array;
    let i = 0;
    try {
      for (; i < length; i++) {
        const item = array[i];
        tree[i + 1] = item === undefined && !(i in array) ? [Tag.hole] : this.flatten(item);
      }
    } catch (error) {
      throw prependKey(error, i);
    }
    return tree;
  }

  #items(value: object, base: BaseKind): ValueTree {
    const items = itemsOf(value, base);
    return items.map((item, i) => {
      try {
        return this.flatten(item);
      } catch (error) {
        if (base === 'set' || i % 2 === 0)
          throw prependStep(error, `.keys()[${base === 'set' ? i : i / 2}]`);
        const key = items[i - 1];
        throw prependStep(
          error,
          `.get(${Object(key) === key ? '…' : typeof key === 'string' ? JSON.stringify(key) : String(key)})`,
        );
      }
    });
  }

  #ordinary(value: object, prototype: object | null): ValueTree {
    const keys = Object.keys(value);
    if (!this.isOrdinary(value, keys)) return this.general(value, 'object');
    const tree: ValueTree[] = new Array(keys.length + 2);
    tree[0] = Tag.shaped;
    tree[1] = this.#shape(prototype, keys);
    let i = 0;
    try {
      for (; i < keys.length; i++) tree[i + 2] = this.flatten((value as Fields)[keys[i]]);
    } catch (error) {
      throw prependKey(error, keys[i]);
    }
    return tree;
  }

  #shape(prototype: object | null, keys: string[]): number {
    const fits = (shape: ObjectShape | undefined): shape is ObjectShape =>
      shape?.prototype === prototype && sameKeys(shape.keys, keys);
    const last = this.#lastShapes[this.#depth];
    if (fits(last)) return last.index;
    const name = keys.join();
    let shape = this.#shapesByKeys.get(name);
    if (!fits(shape)) {
      const tree = [this.#class(prototype), keys.map((key) => this.flatten(key))];
      shape = { prototype, keys, index: this.#shapes.push(tree) - 1 };
      this.#shapesByKeys.set(name, shape);
    }
    this.#lastShapes[this.#depth] = shape;
    return shape.index;
  }

  #class(prototype: object | null): ValueTree {
    if (prototype === null) return null;
    let ref = this.#classes.get(prototype);
    if (!ref) {
      checkRebuildable(prototype);
      ref = this.refer(classOf(prototype) as Class);
      this.#classes.set(prototype, ref);
    }
    return ref;
  }

  /**
   * Refers to an error's nearest serialisable class, so that an unusual class does not lose the
   * report of a failure.
   */
  #errorClass(prototype: object): ValueTree {
    try {
      return this.#class(prototype);
    } catch (error) {
      if (!(error instanceof NotSerializable)) throw error;
      return this.#errorClass(Object.getPrototypeOf(prototype));
    }
  }
}

function encodeWith(codec: NamedCodec, value: object): unknown {
  const data = codec.encode(value);
  if (Object(data) !== data || Object.getPrototypeOf(data) !== Object.getPrototypeOf(value))
    return data;
  throw new NotSerializable(
    `has a codec whose encode returns another ${codec.name}`,
    'Make it return plain data.',
  );
}

function areNumbers(array: readonly unknown[]): array is number[] {
  for (let i = 0; i < array.length; i++) if (typeof array[i] !== 'number') return false;
  return true;
}

function flattenSymbol(symbol: symbol): ValueTree {
  const key = Symbol.keyFor(symbol);
  if (key !== undefined) return [Tag.symbol, key, true];
  const name = symbol.description?.replace('Symbol.', '') ?? '';
  if (Reflect.get(Symbol, name) === symbol) return [Tag.symbol, name, false];
  throw new NotSerializable(
    'is a symbol that only this process has',
    'Use Symbol.for() or a string.',
  );
}
