// Reads the live values of the variables that a function uses.
import { types } from 'node:util';
import { NotSerializable } from '../codec/not-serializable.js';
import type { FreeVariable } from './analyze.js';
import { isProgramGlobal } from './builtins.js';
import type { ClosureScope } from './inspector.js';

/** The value of a captured variable, and the members to send if it is a module. */
export interface Capture {
  value: unknown;
  members?: string[];
}

const WRITE_REMEDY =
  'To count or sum, use sc.accumulator() or reduce(). To load something once, use sc.lazy(). ' +
  'Otherwise declare the variable inside the function.';
const LOAD_REMEDY =
  'To load something once in each task thread, declare `const model = sc.lazy(() => load())` and read `model.value` in the task.';

/** Whether a value holds a module's exports, as Node, tsc, esbuild or Vitest present them. */
function isModule(name: string, value: unknown): boolean {
  if (/^__vi\w*_import_\d+__$/.test(name)) return true;
  if (typeof value !== 'object' || value === null || types.isProxy(value)) return false;
  if (types.isModuleNamespaceObject(value) || Object.hasOwn(value, '__esModule')) return true;
  if (name === 'exports' || (name === 'module' && 'exports' in value)) return true;
  if (!Object.hasOwn(value, 'default')) return false;
  // What the interop helpers make of a CommonJS module: its value, and a getter for each export.
  const isGetter = (key: string): boolean => !!Object.getOwnPropertyDescriptor(value, key)?.get;
  return Object.keys(value).every((key) => key === 'default' || isGetter(key));
}

/** Throws the error for a captured variable that a task assigns to. */
export function throwAssigned({ isFilledOnce }: FreeVariable): never {
  throw new NotSerializable(
    'is assigned in a task, where only a copy of it would change',
    isFilledOnce ? LOAD_REMEDY : WRITE_REMEDY,
  );
}

/** Throws the error for a captured variable whose declaration has not run yet. */
export function throwUninitialized(): never {
  throw new NotSerializable(
    'has no value yet',
    'Move its declaration above the function that uses it.',
  );
}

function read(holder: object, name: string): unknown {
  try {
    return Reflect.get(holder, name);
  } catch (error) {
    // From Node 22 on, the inspector throws for a variable whose declaration has not run.
    if (error instanceof ReferenceError) throwUninitialized();
    throw error;
  }
}

/**
 * Reads the current value of a free variable. Returns undefined for an undeclared name or a global
 * that workers also have. Throws if the function assigns to the variable.
 */
export function capture(variable: FreeVariable, scopes: ClosureScope[]): Capture | undefined {
  const { name, members } = variable;
  if (variable.writtenAt !== undefined) throwAssigned(variable);
  const holder = scopes.find(({ object }) => name in object)?.object;
  if (!holder && !isProgramGlobal(name)) return undefined;
  const value = read(holder ?? globalThis, name);
  if (!isModule(name, value)) return { value };
  if (variable.memberWrittenAt !== undefined) throwAssigned(variable);
  return { value, members: members ?? Object.keys(value as object) };
}
