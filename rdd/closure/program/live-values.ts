// Reads the current values of top-level variables. V8 shows only those that some function of the
// script uses, and only through such a function.
import { internalsOf, type ScriptLocation } from '../inspector.js';
import type { Declaration } from './script.js';

const functions = new Map<string, WeakRef<object>>();

/** Remembers a function as a way into the variables of its script. */
export function noteFunction(fn: object, location: ScriptLocation | undefined): void {
  if (location) functions.set(location.scriptId, new WeakRef(fn));
}

/** Returns the value of a top-level variable, if it can be read. */
export function liveValueOf({ name, script }: Declaration): { value: unknown } | undefined {
  const fn = functions.get(script.id)?.deref();
  const [variable, member] = name.split('.');
  // Where a name is used twice, the scopes do not tell which of the variables they show.
  if (!fn || script.sharedNames.has(variable)) return undefined;
  const holder = internalsOf(fn).scopes.find(({ object }) => variable in object)?.object;
  try {
    const value = member ? Object(holder?.[variable])[member] : holder?.[variable];
    return value === undefined ? undefined : { value };
  } catch {
    // Its declaration has not run yet, or V8 does not show `exports`.
    return undefined;
  }
}
