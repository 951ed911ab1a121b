import { type Class, type ClassRef, resolveClass } from '../codec/classes.js';
import { exportAt } from '../codec/own-exports.js';
import { Reviver } from '../codec/revive.js';
import { BINARY_TYPES, type ValueTree } from '../codec/tree.js';
import { SerializationError } from '../errors.js';
import { type BuiltinPath, builtinAt } from './builtins.js';
import { addClassCopy } from './class-copies.js';
import { defineMetadata, type MetadataEntry } from './class-metadata.js';
import { placeholder } from './driver-only.js';
import type { PackagePath } from './export-index.js';
import { type Callable, instantiate } from './instantiate.js';
import { privateStore } from './private-stores.js';
import { type ClassBody, type ClassHead, CodeTag, type FactorySource } from './protocol.js';
import { rebuild } from './run-slice.js';
import { loadModule, threadExportAt } from './thread-packages.js';

/** A class on a task thread, with what is needed to set its state. */
export interface MadeClass {
  type: Class;
  parent: object;
  assign: Callable;
  /** The static members that it has before any task has run. */
  statics?: Set<PropertyKey>;
}

const MAX_REBUILT = 256;
/** The objects made from slices, by the slice's hash, with the most recently used last. */
const rebuilt = new Map<string, unknown>();

/** Revives what a Packer flattened. */
export class Unpacker extends Reviver {
  readonly #uses: number[] | undefined;
  readonly #ownClasses: MadeClass[] = [];

  /** Inside a class's snapshot, `uses` gives the ids of the classes that it refers to by index. */
  constructor(bytes: Uint8Array, uses?: number[]) {
    super(bytes);
    this.#uses = uses;
  }

  /** The values of several trees, in order. */
  reviveAll(trees: ValueTree[]): unknown[] {
    return trees.map((tree) => this.revive(tree));
  }

  /** Creates a class without its state. If it is `known`, the head is only read. */
  createClass([compiled, name, parentTree, values]: ClassHead, known?: MadeClass): MadeClass {
    const parent = this.revive(parentTree) as object;
    const creationValues = this.reviveAll(values);
    if (known) return known;
    const superclass = parent === Function.prototype ? null : parent;
    const [type, assign] = instantiate(compiled, name, superclass, creationValues);
    return { type, parent, assign };
  }

  /** Sets a class's captured variables and static fields, and removes those that a task added. */
  fillClass(made: MadeClass, [values, statics, inherits, members, metadata]: ClassBody): void {
    const { type } = made;
    made.assign(...this.reviveAll(values));
    this.defineProperties(type, statics);
    Object.setPrototypeOf(type, made.parent);
    Object.setPrototypeOf(type.prototype, this.revive(inherits) as object);
    this.defineProperties(type.prototype, members);
    defineMetadata(type, this.reviveAll(metadata) as MetadataEntry[]);
    made.statics ??= new Set([...Reflect.ownKeys(type), Symbol.hasInstance]);
    for (const key of Reflect.ownKeys(type))
      if (!made.statics.has(key)) Reflect.deleteProperty(type, key);
  }

  #createOwnClasses(ids: [number, number][], heads: ClassHead[], bodies: ClassBody[]): void {
    for (const head of heads) this.#ownClasses.push(this.createClass(head));
    for (const [i, made] of this.#ownClasses.entries()) {
      this.fillClass(made, bodies[i]);
      addClassCopy(made.type, ...ids[i]);
    }
  }

  #rebuild(hash: string, offset: number, length: number): unknown {
    let value = rebuilt.get(hash);
    if (!rebuilt.delete(hash)) {
      const unpacker = new Unpacker(this.frame.bytes.subarray(offset, offset + length));
      value = rebuild(...(unpacker.revive(unpacker.root) as Parameters<typeof rebuild>));
    }
    if (rebuilt.size >= MAX_REBUILT) rebuilt.delete(rebuilt.keys().next().value as string);
    rebuilt.set(hash, value);
    return value;
  }

  protected override resolve(ref: ClassRef, base?: Class): Class {
    if (ref[0] === 'inline') return this.#ownClasses[ref[1]].type;
    const isLocal = this.#uses && ref[0] === 'defined';
    return resolveClass(isLocal ? ['defined', this.#uses[ref[1]]] : ref, base);
  }

  protected override code([, kind, a, b, c, d]: ValueTree[]): unknown {
    switch (kind) {
      case CodeTag.export:
        return this.remember(exported(a as string, b as string));
      case CodeTag.builtin:
        return this.remember(builtinAt(a as BuiltinPath) ?? missing(a as BuiltinPath));
      case CodeTag.class:
        return this.remember(this.resolve(a as ClassRef));
      case CodeTag.prototype:
        return this.rememberLater(() => (this.revive(a) as Class).prototype);
      case CodeTag.function: {
        // The function is created before its variables are set, because they may refer back to it.
        const [fn, assign] = instantiate(a as FactorySource, b as string);
        this.remember(fn);
        assign(...this.reviveAll(c as ValueTree[]));
        this.defineProperties(fn, d as ValueTree[]);
        return fn;
      }
      case CodeTag.bound: {
        const fn = this.remember((...rest: unknown[]): unknown =>
          target.call(self, ...args, ...rest),
        );
        const [target, self, args] = this.reviveAll([a, b, c]) as [Callable, unknown, unknown[]];
        return fn;
      }
      case CodeTag.members: {
        const module = b ? this.remember({}) : {};
        this.defineProperties(module, a as ValueTree[]);
        return module;
      }
      case CodeTag.view: {
        const View = BINARY_TYPES[a as number] as Float64ArrayConstructor;
        const length = (d as number) / (View.BYTES_PER_ELEMENT ?? 1);
        return this.rememberLater(
          () => new View(this.revive(b) as ArrayBuffer, c as number, length),
        );
      }
      case CodeTag.withClasses:
        this.#createOwnClasses(a as [number, number][], b as ClassHead[], c as ClassBody[]);
        return this.revive(d);
      case CodeTag.rebuilt:
        return this.remember(this.#rebuild(a as string, b as number, c as number));
      case CodeTag.driverOnly:
        return this.remember(placeholder(a as string));
      case CodeTag.privateStore:
        return this.remember(privateStore(a as number, b as boolean));
      case CodeTag.package:
        return this.remember(threadExportAt(a as PackagePath));
      default: {
        const load = (): unknown => loadModule(b as string, a !== 'require');
        return a === 'import' ? async () => load() : load;
      }
    }
  }
}

function exported(module: string, name: string): unknown {
  const value = exportAt(module, name);
  if (value !== undefined) return value;
  throw new SerializationError(
    `${name} of rdd-ts runs only on the driver. Call it outside the task.`,
  );
}

function missing(path: BuiltinPath): never {
  const name = path.filter(Boolean).join('.');
  throw new SerializationError(`${name} exists only in the driver's Node. Create it in setup.`);
}
