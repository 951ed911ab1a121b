// Evaluates entries, each inside the scope of the one before. Their variables are then ordinary
// ones, which a function captures as it does in a program, and no global is replaced.
import { resolve } from 'node:path';
import { constants, runInThisContext, Script } from 'node:vm';
import { stop } from 'esbuild';
import { compileEntry, HOOKS } from './entry.js';

type Evaluate = (code: string) => unknown;

/** What compiled entries call. */
interface Hooks {
  show(value: unknown): void;
  /** Returns some exports of a module, where null stands for the module itself. */
  pick(module: Record<string, unknown>, specifier: string, names: (string | null)[]): unknown[];
}

const pick: Hooks['pick'] = (module, specifier, names) =>
  names.map((name) => {
    if (name === null) return module;
    if (name in module) return module[name];
    throw new SyntaxError(
      `${specifier} does not export ${name}. If it is a type, use import type.`,
    );
  });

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
  readonly #names: Set<string>;
  /** The variables that a function of an earlier entry uses. */
  readonly #captured = new Set<string>();
  #entries = 0;

  private constructor(evaluate: Evaluate, names: string[]) {
    this.#evaluate = evaluate;
    this.#names = new Set(names);
  }

  /** `show` gets the value of each expression that stands as a statement. */
  static async open(variables: Record<string, unknown>, show: Hooks['show']): Promise<Session> {
    const hooks: Hooks = { show, pick };
    return new Session(await rootScope({ ...variables, [HOOKS]: hooks }), Object.keys(variables));
  }

  /** Runs a whole program, whose lines errors show as those of `stdin`. */
  async runProgram(text: string): Promise<void> {
    await this.#evaluate(compileEntry(text, 'stdin', true).code);
  }

  /** Runs an entry. If it fails, or `signal` is aborted before it ends, it declares nothing. */
  async run(text: string, signal: AbortSignal): Promise<void> {
    const { code, declared, captured } = compileEntry(text, `entry-${++this.#entries}`, false);
    const inner = (await interruptibly(() => this.#evaluate(code))) as Evaluate;
    if (signal.aborted || declared.length === 0) return;
    this.#evaluate = inner;
    for (const name of declared) {
      if (this.#captured.delete(name))
        console.error(
          `note: earlier functions and RDDs keep the earlier ${name}. Enter them again to use this one.`,
        );
      this.#names.add(name);
    }
    for (const name of captured) if (this.#names.has(name)) this.#captured.add(name);
  }

  /** Completes a name or a path of properties, for readline. It runs no getter. */
  complete(line: string): [completions: string[], word: string] {
    const [root, ...keys] = (/[\w$.]*$/.exec(line) as string[])[0].split('.');
    const word = keys.pop() ?? root;
    let names = [...this.#names, ...Object.getOwnPropertyNames(globalThis)];
    if (line.endsWith(`.${word}`)) {
      let value = this.#names.has(root)
        ? this.#evaluate(root)
        : propertiesOf(globalThis)[root]?.value;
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
