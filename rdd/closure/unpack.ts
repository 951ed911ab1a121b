import { setUserClasses } from '../codec/classes.js';
import { type ModuleTable, useModuleTable } from './exports.js';
import { threadClasses } from './thread-classes.js';
import { Unpacker } from './unpacker.js';

export type { ModuleTable } from './exports.js';

/** Makes this thread a task thread, which loads this package's modules from the bundle's table. */
export function setModuleTable(table: ModuleTable): void {
  useModuleTable(table);
  setUserClasses('thread', threadClasses);
}

/** What `pack` was given, with fresh copies of all captured values. Code is compiled once. */
export function unpack(bytes: Uint8Array): unknown {
  const unpacker = new Unpacker(bytes);
  return unpacker.revive(unpacker.root);
}
