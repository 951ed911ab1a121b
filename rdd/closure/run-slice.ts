// Runs, on a task thread, the top-level code that made an object or configured a package.
import { type PackagePath, valueAtPath } from './export-index.js';
import { instantiate } from './instantiate.js';
import type { FactorySource } from './protocol.js';
import { loadModule, threadExportAt } from './thread-packages.js';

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

/** Evaluates each step of a slice, and returns the value of the last. */
export function runSlice(slice: ProgramSlice): unknown {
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
  for (const { index, made } of steps) {
    assignAll();
    results[index] = made[0]();
  }
  assignAll();
  return results[steps[steps.length - 1].index];
}

/** Assigns to a member of a package's export. */
export function assignSetting(path: PackagePath, key: string, value: unknown): void {
  (threadExportAt(path) as Record<string, unknown>)[key] = value;
}

/** Evaluates a file of a package for its effect. */
export function importForEffect(file: string): void {
  threadExportAt([file]);
}
