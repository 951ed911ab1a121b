import { SerializationError } from '../errors.js';
import { type Class, type ClassRef, isPlaceholder, resolveClass } from './classes.js';
import { codecNamed } from './custom-codecs.js';
import { FrameReader } from './frame.js';
import { reviveHandle } from './handle.js';
import { addItems, createBase, defineValue } from './standard-classes.js';
import { ACCESSOR, type BaseKind, ENUMERABLE, Tag, type ValueTree } from './tree.js';

/**
 * `assignable` is true if the prototype has none of the keys, so that plain assignment creates each
 * property.
 */
type ObjectShape = { prototype: object | null; keys: string[]; assignable: boolean };
type General = [
  tag: number,
  base: BaseKind,
  type: ValueTree,
  argument: ValueTree,
  items: ValueTree[],
  properties: ValueTree[],
];

/** Turns the trees of one frame back into values. */
export class Reviver {
  readonly frame: FrameReader;
  /** The tree that was passed to the Flattener's `finish`. */
  readonly root: ValueTree;
  readonly #shapeTrees: ValueTree[][];
  readonly #shapes: ObjectShape[] = [];
  readonly #libraryClasses = new Map<string, Class>();
  readonly #seen: unknown[] | undefined;

  constructor(bytes: Uint8Array, views = false) {
    this.frame = new FrameReader(bytes, views);
    const [identity, shapes, root] = this.frame.tree as [boolean, ValueTree[][], ValueTree];
    this.#seen = identity ? [] : undefined;
    this.#shapeTrees = shapes;
    this.root = root;
  }

  /** The value of a tree. Trees must be revived in the order in which they were made. */
  revive(tree: ValueTree): unknown {
    if (typeof tree !== 'object' || tree === null) return tree;
    const [tag, a, b] = tree as number[];
    switch (tag) {
      case Tag.array:
      case Tag.numbers:
        return this.#fillArray(this.remember([]), tree);
      case Tag.shaped:
        return this.#shaped(tree);
      case Tag.general:
        return this.#general(tree as General);
      case Tag.binary:
        return this.remember(this.frame.binary(a, b, tree[3] as number));
      case Tag.negativeZero:
        return -0;
      case Tag.bigint:
        return BigInt(a);
      case Tag.utf16:
        return this.frame.bytes.toString('utf16le', a, a + b);
      case Tag.seen:
        return this.#seen?.[a];
      case Tag.date:
        return this.remember(new Date(a));
      case Tag.symbol:
        return b ? Symbol.for(String(a)) : Reflect.get(Symbol, a);
      case Tag.handle:
        return this.rememberLater(() => reviveHandle(String(a), this.revive(b)));
      case Tag.coded:
        return this.rememberLater(() => this.#coded(tree));
      default:
        return this.code(tree);
    }
  }

  /** Defines what the Flattener's `properties` listed. */
  defineProperties(target: object, properties: ValueTree[]): void {
    for (const [name, flags, first, second] of properties as [
      ValueTree,
      number,
      ValueTree,
      ValueTree,
    ][]) {
      const key = this.revive(name) as PropertyKey;
      const enumerable = (flags & ENUMERABLE) !== 0;
      if (flags & ACCESSOR) {
        const [get, set] = [this.revive(first), this.revive(second)] as (() => unknown)[];
        Object.defineProperty(target, key, { get, set, enumerable, configurable: true });
      } else defineValue(target, key, this.revive(first), enumerable);
    }
  }

  protected code(_tree: ValueTree[]): unknown {
    throw new SerializationError('Encoded records are damaged, or come from a later release.');
  }

  protected resolve(ref: ClassRef, base?: Class): Class {
    return resolveClass(ref, base);
  }

  /**
   * Records an object for later `Tag.seen` references. It must be called for each object before its
   * contents are revived.
   */
  protected remember<T>(value: T): T {
    this.#seen?.push(value);
    return value;
  }

  /** Works like `remember` for an object that can be created only after its contents. */
  protected rememberLater<T>(create: () => T): T {
    if (!this.#seen) return create();
    const index = this.#seen.push(undefined) - 1;
    const value = create();
    this.#seen[index] = value;
    return value;
  }

  #coded([, name, tree, ref]: ValueTree[]): unknown {
    const codec = codecNamed(name as string);
    const data = this.revive(tree);
    if (!ref) return codec.decode(data, undefined);
    const key = String(ref);
    const type = this.#libraryClasses.get(key) ?? this.resolve(ref as ClassRef);
    this.#libraryClasses.set(key, type);
    if (!isPlaceholder(type)) return codec.decode(data, type);
    const [library] = codec.name.split(':');
    throw new SerializationError(
      `These records hold values of the package ${library}. Add import '${library}' to the program.`,
    );
  }

  #fillArray(array: unknown[], tree: ValueTree[]): unknown[] {
    if (tree[0] === Tag.numbers) {
      const numbers = this.frame.view(Float64Array, tree[1] as number, tree[2] as number);
      for (let i = 0; i < numbers.length; i++) array[i] = numbers[i];
      return array;
    }
    // Setting the length first allocates exactly, where a push would reserve 17 slots.
    array.length = tree.length - 1;
    for (let i = 1; i < tree.length; i++) {
      const item = tree[i];
      if (!Array.isArray(item)) array[i - 1] = item;
      else if (item[0] !== Tag.hole) array[i - 1] = this.revive(item);
    }
    return array;
  }

  #shape(index: number): ObjectShape {
    const [type, names] = this.#shapeTrees[index] as [ClassRef | null, ValueTree[]];
    const prototype = type && this.resolve(type).prototype;
    const keys = names.map((name) => this.revive(name) as string);
    return { prototype, keys, assignable: !prototype || !keys.some((key) => key in prototype) };
  }

  #shaped(tree: ValueTree[]): object {
    const index = tree[1] as number;
    this.#shapes[index] ??= this.#shape(index);
    const { prototype, keys, assignable } = this.#shapes[index];
    const target = this.remember(prototype === Object.prototype ? {} : Object.create(prototype));
    for (let i = 0; i < keys.length; i++) {
      const value = this.revive(tree[i + 2]);
      if (assignable) target[keys[i]] = value;
      else defineValue(target, keys[i], value);
    }
    return target;
  }

  #general([, base, type, argument, items, properties]: General): object {
    const target =
      base === 'binary'
        ? (this.revive(argument) as object)
        : this.remember(createBase(base, this.revive(argument)));
    const prototype = type ? this.resolve(type as ClassRef, target.constructor).prototype : null;
    if (prototype !== Object.getPrototypeOf(target)) Object.setPrototypeOf(target, prototype);
    if (base === 'array') this.#fillArray(target as unknown[], items);
    else
      addItems(
        target,
        base,
        items.map((item) => this.revive(item)),
      );
    this.defineProperties(target, properties);
    return target;
  }
}
