import { compileFunction } from 'node:vm';
import { type Class, type ClassRef, resolveClass } from '../codec/classes.js';
import { exportAt } from '../codec/own-exports.js';
import { Reviver } from '../codec/revive.js';
import { BINARY_TYPES, type ValueTree } from '../codec/tree.js';
import { SerializationError } from '../errors.js';
import { type BuiltinPath, builtinAt } from './builtins.js';
import type { PackagePath } from './export-index.js';
import { CodeTag, type FactorySource } from './protocol.js';
import { loadModule, threadExportAt } from './thread-packages.js';

type Callable = (...args: unknown[]) => unknown;
type Factory = (this: unknown, ...values: unknown[]) => [made: object, assign: Callable];

const MAX_FACTORIES = 10_000;
const factories = new Map<string, { body: string; factory: Factory }>();

/**
 * Captured variables become parameters of a factory, so a task reads them as any closure does. All
 * functions from one factory share their optimised code.
 */
function factoryOf([filename, body, names]: FactorySource): Factory {
  const key = `${filename} ${names}`;
  const cached = factories.get(key);
  if (cached?.body === body) return cached.factory;
  const assign = names.map((name, i) => `${name} = arguments[${i}];`).join('');
  const text = `'use strict'; return [${body}, function () {${assign}}];`;
  const factory = compileFunction(text, names, { filename }) as Factory;
  if (factories.size === MAX_FACTORIES) factories.clear();
  factories.set(key, { body, factory });
  return factory;
}

/**
 * Creates a function from its source, and returns it with a setter of its captured variables.
 * `parent` is the superclass of a class.
 */
export function instantiate(
  compiled: FactorySource,
  name: string,
  parent?: unknown,
  creationValues: unknown[] = [],
): [Callable, Callable] {
  const [made, assign] = factoryOf(compiled).apply(parent, creationValues);
  let fn = made as Callable;
  if (typeof made !== 'function') {
    const method = Object.getOwnPropertyDescriptor(
      made,
      Reflect.ownKeys(made)[0],
    ) as PropertyDescriptor;
    fn = method.value ?? method.get ?? method.set;
  }
  if (fn.name !== name) Object.defineProperty(fn, 'name', { value: name });
  return [fn, assign];
}

/** Revives what a Packer flattened. */
export class Unpacker extends Reviver {
  readonly #uses: number[] | undefined;

  /** Inside a class definition, `uses` gives the ids of the classes that it refers to by index. */
  constructor(bytes: Uint8Array, uses?: number[]) {
    super(bytes);
    this.#uses = uses;
  }

  /** The values of several trees, in order. */
  reviveAll(trees: ValueTree[]): unknown[] {
    return trees.map((tree) => this.revive(tree));
  }

  protected override resolve(ref: ClassRef, base?: Class): Class {
    const isLocal = this.#uses && ref[0] === 'defined';
    return resolveClass(isLocal ? ['defined', this.#uses[ref[1]]] : ref, base);
  }

  protected override code([, kind, a, b, c, d]: ValueTree[]): unknown {
    switch (kind) {
      case CodeTag.export:
        return this.remember(exported(a as string, b as string));
      case CodeTag.builtin:
        return this.remember(builtinAt(a as BuiltinPath));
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
