// Runs, on a task thread, the top-level code that made an object or configured a package.
import { warnOnce } from '../common/warnings.js';
import { messageOf, SerializationError } from '../errors.js';
import { type PackagePath, valueAtPath } from './export-index.js';
import { instantiate } from './instantiate.js';
import type { FactorySource } from './protocol.js';
import { differenceFrom, type State } from './state.js';
import { loadModule, threadExportAt } from './thread-packages.js';
import { watchEffects } from './watch-effects.js';

/** Where the value of a name in a slice comes from. */
export type Input =
  | { kind: 'value'; value: unknown }
  /** The result of the slice's step with this index. */
  | { kind: 'step'; index: number; keys: string[] }
  | { kind: 'package'; path: PackagePath }
  | { kind: 'members'; members: [name: string, input: Input][] }
  /** The thread's `process`, except for these members. */
  | { kind: 'process'; overrides: object }
  /** A function that replaces a `require` or an `import()`. */
  | { kind: 'load'; module: string; asImport: boolean };

/**
 * The top-level expressions of the program that one value depends on, in the order in which they must
 * run. The last gives that value.
 */
export type ProgramSlice = { index: number; compiled: FactorySource; inputs: Input[] }[];

/** The advice for an object that can be neither copied nor made again. */
export const USE_LAZY = 'Create it with sc.lazy(() => …), which runs once in each task thread.';

/** Evaluates each step of a slice. Returns the value of the last, and any varying source it read. */
export function runSlice(slice: ProgramSlice): { value: unknown; read?: string } {
  const results: unknown[] = [];
  const readInput = (input: Input): unknown => {
    switch (input.kind) {
      case 'value':
        return input.value;
      case 'step':
        return valueAtPath(results[input.index], input.keys);
      case 'package':
        return threadExportAt(input.path);
      case 'members':
        return Object.fromEntries(input.members.map(([name, each]) => [name, readInput(each)]));
      case 'process':
        return { ...process, ...input.overrides };
      case 'load':
        return () => loadModule(input.module, input.asImport);
    }
  };
  const steps = slice.map((step) => ({ ...step, made: instantiate(step.compiled, '') }));
  // A callback may refer to a step that runs later, as in a recursive schema.
  const assignAll = (): void => {
    for (const { made, inputs } of steps) made[1](...inputs.map(readInput));
  };
  // This loads the packages, which may do whatever they need while they load.
  assignAll();
  const { value, read, effect } = watchEffects(() => {
    for (const { index, made } of steps) {
      results[index] = made[0]();
      assignAll();
    }
    return results[steps[steps.length - 1].index];
  });
  if (effect) throw new Error(`it calls ${effect}, which must not happen twice`);
  return { value, read };
}

/** Makes the variable `name`, which is declared at `line`, and checks it against the driver's. */
export function rebuild(name: string, line: string, slice: ProgramSlice, state: State): unknown {
  const subject = `${name}, declared at ${line}, cannot be copied`;
  let made: ReturnType<typeof runSlice>;
  try {
    made = runSlice(slice);
  } catch (error) {
    const reason = messageOf(error).replace(/\.$/, '');
    const message = `${subject}, and cannot be made again in a task: ${reason}. ${USE_LAZY}`;
    throw new SerializationError(message, { cause: error });
  }
  const path = differenceFrom(state, made.value);
  if (path === undefined) return made.value;
  const problem = `${subject}, and when a task makes it again, ${name}${path} differs from the driver's`;
  if (made.read) throw new SerializationError(`${problem}: it reads ${made.read}. ${USE_LAZY}`);
  // Use alone may have changed the driver's object, as it fills a cache, so the task goes on.
  warnOnce(`${problem}. ${USE_LAZY}`);
  return made.value;
}

/** Assigns to a member of a package's export. */
export function assignSetting(path: PackagePath, key: string, value: unknown): void {
  Reflect.set(threadExportAt(path) as object, key, value);
}

/** Evaluates a file of a package for its effect. */
export function importForEffect(file: string): void {
  threadExportAt([file]);
}
