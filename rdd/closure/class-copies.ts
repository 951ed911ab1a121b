// A task thread may hold several copies of one class, each with other captured values. This file
// makes their instances interchangeable, and remembers the snapshot that each copy was made from.
import { type Class, familyOf, joinFamily } from '../codec/classes.js';

interface Family {
  first: WeakRef<Class>;
}

const families = new Map<number, WeakRef<Family>>();
const finalizer = new FinalizationRegistry<number>((id) => {
  if (!families.get(id)?.deref()) families.delete(id);
});
const snapshotIds = new WeakMap<Class, number>();

/** Implements `instanceof` so that an instance of one copy of a class matches every other copy. */
function hasInstance(this: Class, value: unknown): boolean {
  if (Object(value) !== value) return false;
  const family = familyOf(this.prototype);
  for (let link = Object.getPrototypeOf(value); link; link = Object.getPrototypeOf(link)) {
    if (familyOf(link) === family) return true;
  }
  return false;
}

/** Records a copy of a class. `familyId` is the id of the class's first snapshot. */
export function addClassCopy(type: Class, snapshotId: number, familyId: number): void {
  snapshotIds.set(type, snapshotId);
  const known = families.get(familyId)?.deref();
  const family = known ?? { first: new WeakRef(type) };
  joinFamily(type, family);
  if (!known) {
    families.set(familyId, new WeakRef(family));
    finalizer.register(family, familyId);
    return;
  }
  // A class with a single copy keeps the built-in `instanceof`, which is faster.
  for (const copy of [family.first.deref(), type]) {
    if (copy && Reflect.get(copy, Symbol.hasInstance) === Function.prototype[Symbol.hasInstance])
      Object.defineProperty(copy, Symbol.hasInstance, { value: hasInstance, configurable: true });
  }
}

/** Returns the id of the snapshot that a class was made from, if it was made from one. */
export function snapshotIdOf(type: Class): number | undefined {
  return snapshotIds.get(type);
}
