// Evaluates entries, each inside the scope of the one before. Their variables are then ordinary
// ones, which a function captures as it does in a program, and no global is replaced.
import { once } from 'node:events';
import { resolve } from 'node:path';
import { constants, runInThisContext, Script } from 'node:vm';
import { stop } from 'esbuild';
import { UsageError } from '../../rdd/internal/common.js';
import { compileEntry, type Variables } from './entry.js';

type Evaluate = (code: string) => unknown;

type Show = (value: unknown) => void;

/** What compiled entries call. */
interface Hooks {
  show: Show;
  /** Returns a module, once it is known to export these names. */
  link(module: object, specifier: string, names: string[]): object;
  /** Awaits a value. It never settles once the entry is cancelled, so no `catch` can go on. */
  wait(value?: unknown): Promise<unknown>;
  /** Does the same for each step of a `for await`. */
  iterate(items: AsyncIterable<unknown>): AsyncIterable<unknown>;
}

type Start = (hooks: Hooks) => Promise<Evaluate>;

function hooksOf(show: Show, signal?: AbortSignal): Hooks {
  const wait: Hooks['wait'] = async (value) => {
    try {
      return await value;
    } finally {
      if (signal?.aborted) await new Promise(() => {});
    }
  };
  return {
    show,
    wait,
    link(module, specifier, names) {
      const name = names.find((each) => !(each in module));
      if (name === undefined) return module;
      throw new SyntaxError(
        `${specifier} does not export ${name}. If it is a type, use import type.`,
      );
    },
    async *iterate(items) {
      try {
        for await (const item of items) {
          if (signal?.aborted) break;
          yield item;
        }
      } finally {
        await wait();
      }
    },
  };
}

/** Makes the outermost scope. Imports in it are resolved from the working folder. */
async function rootScope(variables: Record<string, unknown>): Promise<Evaluate> {
  const code = `'use strict'; ({ ${Object.keys(variables)} }) => (__code) => eval(__code)`;
  const importModuleDynamically = constants.USE_MAIN_CONTEXT_DEFAULT_LOADER;
  const evaluate: Evaluate = runInThisContext(code, {
    filename: resolve('shell'),
    importModuleDynamically,
  })(variables);
  // The first import warns that this loader is experimental, which is of no use to the user.
  const { emitWarning } = process;
  process.emitWarning = () => {};
  await (evaluate("import('node:os')") as Promise<unknown>).finally(() => {
    process.emitWarning = emitWarning;
  });
  return evaluate;
}

/** Calls `work`, and ends it with an error if Ctrl-C comes before it returns. */
function interruptibly<T>(work: () => T): T {
  const options = { breakOnSigint: true, displayErrors: false };
  try {
    return new Script('work()').runInNewContext({ work }, options);
  } catch (error) {
    // The signal has ended esbuild's process too. After this, esbuild starts another.
    void stop();
    throw error;
  }
}

/** The variables of one shell. */
export class Session {
  #evaluate: Evaluate;
  readonly #show: Show;
  readonly #variables: Variables;
  /** The variables that a function of an earlier entry uses. */
  readonly #captured = new Set<string>();
  /** V8 would free the code of an entry that has ended, and with it the lines of its call sites. */
  readonly #compiled: Start[] = [];
  #entries = 0;

  private constructor(evaluate: Evaluate, names: string[], show: Show) {
    this.#evaluate = evaluate;
    this.#variables = new Map(names.map((name) => [name, name]));
    this.#show = show;
  }

  /** `show` gets the value of each expression that stands as a statement. */
  static async open(variables: Record<string, unknown>, show: Show): Promise<Session> {
    return new Session(await rootScope(variables), Object.keys(variables), show);
  }

  /** Runs a whole program, whose lines errors show as those of `stdin`. */
  async runProgram(text: string): Promise<void> {
    const start = this.#evaluate(compileEntry(text, 'stdin', this.#variables).code) as Start;
    const stalled = once(process, 'beforeExit').then(() => {
      throw new UsageError('The program stopped at an await whose promise can never settle.');
    });
    await Promise.race([start(hooksOf(this.#show)), stalled]);
  }

  /** Runs an entry. If it fails, or `signal` is aborted before it ends, it declares nothing. */
  async run(text: string, signal: AbortSignal): Promise<void> {
    const file = `entry-${++this.#entries}`;
    const { code, declared, captured, disposed } = compileEntry(text, file, this.#variables);
    const start = this.#evaluate(code) as Start;
    this.#compiled.push(start);
    const inner = await interruptibly(() => start(hooksOf(this.#show, signal)));
    if (signal.aborted || declared.size === 0) return;
    this.#evaluate = inner;
    for (const name of disposed)
      console.error(`note: ${name} was disposed when its entry ended. To keep it, use const.`);
    for (const [name, read] of declared) {
      if (this.#captured.delete(name))
        console.error(
          `note: earlier functions and RDDs keep the earlier ${name}. Enter them again to use this one.`,
        );
      this.#variables.set(name, read);
    }
    for (const name of captured) if (this.#variables.has(name)) this.#captured.add(name);
  }

  /** Completes a name or a path of properties, for readline. It runs no getter. */
  complete(line: string): [completions: string[], word: string] {
    const [root, ...keys] = (/[\w$.]*$/.exec(line) as string[])[0].split('.');
    const word = keys.pop() ?? root;
    let names = [...this.#variables.keys(), ...Object.getOwnPropertyNames(globalThis)];
    if (line.endsWith(`.${word}`)) {
      const read = this.#variables.get(root);
      let value = read ? this.#evaluate(read) : propertiesOf(globalThis)[root]?.value;
      for (const key of keys) value = propertiesOf(value)[key]?.value;
      names = Object.keys(propertiesOf(value));
    }
    return [[...new Set(names)].filter((name) => name.startsWith(word)).sort(), word];
  }
}

/** Lists a value's properties and those of its class, but not the items of an array or a string. */
function propertiesOf(value: unknown): Record<string, PropertyDescriptor | undefined> {
  if (value === null || value === undefined || value === Object.prototype) return {};
  const hasItems = Array.isArray(value) || ArrayBuffer.isView(value) || typeof value === 'string';
  const own = hasItems ? {} : Object.getOwnPropertyDescriptors(value);
  return { ...propertiesOf(Object.getPrototypeOf(value)), ...own };
}
