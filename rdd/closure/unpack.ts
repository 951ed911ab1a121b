import { setUserClasses } from '../codec/classes.js';
import { type ModuleTable, useModuleTable } from '../codec/own-exports.js';
import { threadClasses } from './thread-classes.js';
import { Unpacker } from './unpacker.js';

export type { ModuleTable } from '../codec/own-exports.js';

/** Makes this thread a task thread, which loads this package's modules from the bundle's table. */
export function setModuleTable(table: ModuleTable): void {
  useModuleTable(table);
  setUserClasses('thread', threadClasses);
}

/**
 * Rebuilds the value that `pack` serialised. Each call makes fresh copies of the captured values,
 * while code is compiled only once.
 */
export function unpack(bytes: Uint8Array): unknown {
  const unpacker = new Unpacker(bytes);
  return unpacker.revive(unpacker.root);
}
