// The files of npm packages, their configuration and the codecs form one append-only list on the
// driver. Every task thread receives the whole list.
import type { Packed } from '../codec/batch.js';
import type { CodeDefinition } from './protocol.js';

export type { CodeDefinition } from './protocol.js';

const created: CodeDefinition[] = [];
/** What the definitions refer to, which must live as long as they do. */
const retained: object[] = [];
const installed: CodeDefinition[] = [];

/** Returns the driver's definitions from `index` on. */
export function definitionsFrom(index: number): CodeDefinition[] {
  return created.slice(index);
}

/** Returns the id that the driver's next definition will have. */
export function nextDefinitionId(): number {
  return created.length;
}

/** Appends a definition to the driver's list. */
export function addDefinition(definition: CodeDefinition): void {
  created[definition.id] = definition;
}

/** Appends a packed call, which every task thread makes before its next task. */
export function addEffect({ bytes, handles }: Packed, warning: string | undefined): void {
  retained.push(...handles);
  addDefinition({ kind: 'effect', id: nextDefinitionId(), bytes, warning });
}

/**
 * Stores definitions on a task thread, which evaluates each on first use. Duplicates are ignored.
 */
export function installDefinitions(definitions: CodeDefinition[]): void {
  for (const definition of definitions) installed[definition.id] ??= definition;
}

/** Returns the definitions that this task thread has received, indexed by id. */
export function installedDefinitions(): readonly CodeDefinition[] {
  return installed;
}
