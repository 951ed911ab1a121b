// Turns the user's classes into definitions. A class is snapshotted again whenever it is sent, and
// becomes a new definition if its static fields or the variables that it captures have changed.
import { type Class, setUserClasses } from '../codec/classes.js';
import type { Handle } from '../codec/handle.js';
import { NotSerializable } from '../codec/not-serializable.js';
import { addDefinition, nextDefinitionId } from './definitions.js';
import { driverExportAt } from './driver-packages.js';
import { Packer } from './packer.js';
import type { ClassDefinition } from './protocol.js';

interface Snapshot {
  bytes: Uint8Array;
  uses: Class[];
}

const latest = new Map<Class, ClassDefinition>();
const classesById = new Map<number, Class>();

/** Snapshots a class and every class that it refers to. The references may form cycles. */
function snapshotAll(root: Class, handles: Set<Handle> | undefined): Map<Class, Snapshot> {
  const snapshots = new Map<Class, Snapshot>();
  const visit = (type: Class): void => {
    if (snapshots.has(type)) return;
    const snapshot: Snapshot = { bytes: new Uint8Array(), uses: [] };
    snapshots.set(type, snapshot);
    const packer = new Packer((used) => {
      visit(used);
      if (!snapshot.uses.includes(used)) snapshot.uses.push(used);
      return snapshot.uses.indexOf(used);
    });
    try {
      snapshot.bytes = packer.finish(packer.classTree(type));
    } catch (error) {
      if (error instanceof NotSerializable && error.path) {
        error.captures.push({ variable: type.name + error.path, fileAndLine: undefined });
        error.path = '';
      }
      throw error;
    }
    for (const handle of packer.handles) handles?.add(handle);
  };
  visit(root);
  return snapshots;
}

/** The classes that differ from their latest definition, or use one that does. */
function changedAmong(snapshots: Map<Class, Snapshot>): Set<Class> {
  const changed = new Set<Class>();
  for (let before = -1; before !== changed.size; ) {
    before = changed.size;
    for (const [type, { bytes, uses }] of snapshots) {
      const last = latest.get(type);
      const same =
        last &&
        Buffer.compare(last.bytes, bytes) === 0 &&
        uses.every((used, i) => !changed.has(used) && latest.get(used)?.id === last.uses[i]);
      if (!same) changed.add(type);
    }
  }
  return changed;
}

/**
 * Returns the id of a definition of the class in its current state, and adds the handles that the
 * class captures to `handles`.
 */
export function defineClass(root: Class, handles: Set<Handle> | undefined): number {
  const snapshots = snapshotAll(root, handles);
  const changed = [...changedAmong(snapshots)];
  const nextId = nextDefinitionId();
  const idOf = (type: Class): number =>
    changed.includes(type) ? nextId + changed.indexOf(type) : (latest.get(type)?.id as number);
  for (const type of changed) {
    const { bytes, uses } = snapshots.get(type) as Snapshot;
    const id = idOf(type);
    const firstId = latest.get(type)?.firstId ?? id;
    const definition: ClassDefinition = {
      kind: 'class',
      id,
      firstId,
      name: String(type.name),
      bytes,
      uses: uses.map(idOf),
    };
    addDefinition(definition);
    latest.set(type, definition);
    classesById.set(id, type);
  }
  return idOf(root);
}

/** Creates a Packer that adds a definition for each user class that it encounters. */
export function definingPacker(): Packer {
  return new Packer((type, packer) => defineClass(type, packer.handles));
}

setUserClasses('driver', {
  refer(type, handles) {
    const packer = definingPacker();
    const ref = packer.refer(type);
    for (const handle of packer.handles) handles?.add(handle);
    return ref;
  },
  find: (id) => classesById.get(id) as Class,
  findInPackage: driverExportAt,
  findByName(name) {
    const matches = [...latest.keys()].filter((type) => type.name === name);
    return matches.length === 1 ? matches[0] : undefined;
  },
});
