// Makes classes from their snapshots on a task thread. Each is compiled once, so that V8 keeps its
// optimised code, and gets fresh captured values and static fields in every task that uses it.
import { type Class, resolveClass, type UserClasses } from '../codec/classes.js';
import { addClassCopy, snapshotIdOf } from './class-copies.js';
import { driverLink } from './driver-link.js';
import { type ClassBody, type ClassHead, SNAPSHOT_HEADER } from './protocol.js';
import { threadExportAt, threadPathOf } from './thread-packages.js';
import { type MadeClass, Unpacker } from './unpacker.js';

const classes = new Map<number, { made: MadeClass; bytes: Uint8Array }>();
/** The classes whose state has been set during the current task. */
const fresh = new Set<number>();
const named = new Map<string, Class | undefined>();
const referred = new Set<number>();
/**
 * The steps that complete the classes being created. Captured variables and static fields are set
 * afterwards, because they may refer back to the class.
 */
let unfinished: (() => void)[] | undefined;

function prepare(id: number): Class {
  const known = classes.get(id);
  const bytes = known?.bytes ?? driverLink.payload(id);
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const header = (i: number): number => view.getFloat64(8 * i, true);
  const uses = Array.from({ length: header(1) }, (_, i) => header(SNAPSHOT_HEADER + i));
  const unpacker = new Unpacker(bytes.subarray(8 * (SNAPSHOT_HEADER + uses.length)), uses);
  const [head, body] = unpacker.root as [ClassHead, ClassBody];
  const made = unpacker.createClass(head, known?.made);
  classes.set(id, { made, bytes });
  fresh.add(id);
  unfinished?.push(() => {
    unpacker.fillClass(made, body);
    if (!known) addClassCopy(made.type, id, header(0));
  });
  return made.type;
}

function classWithId(id: number): Class {
  if (fresh.has(id)) return classes.get(id)?.made.type as Class;
  if (unfinished) return prepare(id);
  const before = new Set(fresh);
  unfinished = [];
  try {
    const type = prepare(id);
    for (const finish of unfinished) finish();
    return type;
  } catch (error) {
    // Partly built classes are discarded, so that a retry does not find them.
    for (const made of fresh) if (!before.has(made)) forgetClass(made);
    throw error;
  } finally {
    unfinished = undefined;
  }
}

/** Frees the class that was made from a payload, if one was. */
export function forgetClass(id: number): void {
  classes.delete(id);
  fresh.delete(id);
}

/** Makes each class get fresh state when the next task uses it. */
export function resetClasses(): void {
  for (const collection of [fresh, named, referred]) collection.clear();
}

/** Returns the snapshots that the records encoded since `resetClasses` refer to. */
export function referredSnapshots(): number[] {
  return [...referred];
}

/** Resolves the user's classes on a task thread. */
export const threadClasses: UserClasses = {
  refer(type) {
    const id = snapshotIdOf(type);
    if (id !== undefined) {
      referred.add(id);
      return ['defined', id];
    }
    const path = threadPathOf(type);
    return path && ['package', ...path];
  },
  findInPackage: threadExportAt,
  find: classWithId,
  findByName(name) {
    if (!named.has(name)) {
      const ref = driverLink.findClass(name);
      named.set(name, ref && resolveClass(ref));
    }
    return named.get(name);
  },
};
