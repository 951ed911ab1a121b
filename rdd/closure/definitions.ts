// The user's classes and npm packages form one append-only list per process. Each task thread gets
// all of it, so a record can name its class by id wherever it goes.
import type { Definition } from './wire.js';

export type { Definition } from './wire.js';

const made: Definition[] = [];
const installed: Definition[] = [];

/** On the driver: the definitions from this index on. */
export function definitionsFrom(index: number): Definition[] {
  return made.slice(index);
}

/** On the driver: the id that the next definition gets. */
export function nextDefinitionId(): number {
  return made.length;
}

/** On the driver: appends a definition. */
export function addDefinition(definition: Definition): void {
  made[definition.id] = definition;
}

/** On a task thread: notes definitions, which are evaluated on first use. Repeats do no harm. */
export function installDefinitions(definitions: Definition[]): void {
  for (const definition of definitions) installed[definition.id] ??= definition;
}

/** On a task thread: the definitions so far, by id. */
export function installedDefinitions(): readonly Definition[] {
  return installed;
}
