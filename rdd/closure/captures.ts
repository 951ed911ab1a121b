// Reads the live values of the variables that a function uses.
import { types } from 'node:util';
import { Refusal } from '../codec/refusal.js';
import type { FreeVariable } from './analyze.js';
import { isProgramGlobal } from './builtins.js';
import type { Scope } from './inspector.js';

/** The value of a captured variable, and the members to send if it is a module. */
export interface Capture {
  value: unknown;
  members?: string[];
}

const WRITE_REMEDY =
  'To count or sum, use sc.accumulator() or reduce(). Otherwise declare the variable inside the function.';

/** Whether a value holds a module's exports, as Node, tsc or esbuild present them. */
function isModule(name: string, value: unknown): boolean {
  if (typeof value !== 'object' || value === null || types.isProxy(value)) return false;
  if (types.isModuleNamespaceObject(value) || Object.hasOwn(value, '__esModule')) return true;
  if (name === 'exports' || (name === 'module' && 'exports' in value)) return true;
  if (!Object.hasOwn(value, 'default')) return false;
  // What the interop helpers make of a CommonJS module: its value, and a getter for each export.
  const isGetter = (key: string): boolean => !!Object.getOwnPropertyDescriptor(value, key)?.get;
  return Object.keys(value).every((key) => key === 'default' || isGetter(key));
}

function refuseWrite(): never {
  throw new Refusal('is assigned in a task, where only a copy of it would change', WRITE_REMEDY);
}

export function refuseUnset(): never {
  throw new Refusal('has no value yet', 'Move its declaration above the function that uses it.');
}

function read(holder: object, name: string): unknown {
  try {
    return Reflect.get(holder, name);
  } catch (error) {
    // From Node 22 on, the inspector throws for a variable whose declaration has not run.
    if (error instanceof ReferenceError) refuseUnset();
    throw error;
  }
}

/** What a variable holds now. Undefined for a global that workers have too, or an undeclared name. */
export function capture(variable: FreeVariable, scopes: Scope[]): Capture | undefined {
  const { name, members } = variable;
  if (variable.writtenAt !== undefined) refuseWrite();
  const holder = scopes.find(({ object }) => name in object)?.object;
  if (!holder && !isProgramGlobal(name)) return undefined;
  const value = read(holder ?? globalThis, name);
  if (!isModule(name, value)) return { value };
  if (variable.memberWrittenAt !== undefined) refuseWrite();
  return { value, members: members ?? Object.keys(value as object) };
}
