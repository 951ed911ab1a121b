// Evaluates definitions on a task thread, each once and on first use.
import {
  type Class,
  type ClassRef,
  canonicalPrototype,
  setCanonicalPrototype,
  type UserClasses,
} from '../codec/classes.js';
import { installedDefinitions } from './definitions.js';
import type { ClassDefinition, ClassTree } from './protocol.js';
import { threadExportAt, threadPathOf } from './thread-packages.js';
import { instantiate, Unpacker } from './unpacker.js';

const classes = new Map<number, Class>();
const refs = new WeakMap<Class, ClassRef>();
const firstSnapshots = new Map<number, Class>();
/**
 * The steps that complete the classes being created. Captured variables and static fields are set
 * afterwards, because they may refer back to the class.
 */
let unfinished: (() => void)[] | undefined;

/**
 * Implements `instanceof` so that an instance of one snapshot of a class matches every other
 * snapshot.
 */
function hasInstance(this: Class, value: unknown): boolean {
  if (Object(value) !== value) return false;
  const canonical = canonicalPrototype(this.prototype);
  for (let link = Object.getPrototypeOf(value); link; link = Object.getPrototypeOf(link)) {
    if (canonicalPrototype(link) === canonical) return true;
  }
  return false;
}

function linkSnapshots(type: Class, firstId: number): void {
  const first = firstSnapshots.get(firstId);
  if (!first) {
    firstSnapshots.set(firstId, type);
    return;
  }
  setCanonicalPrototype(type.prototype, first.prototype);
  for (const member of [first, type]) {
    if (Reflect.get(member, Symbol.hasInstance) !== Function.prototype[Symbol.hasInstance])
      continue;
    Object.defineProperty(member, Symbol.hasInstance, { value: hasInstance, configurable: true });
  }
}

function create({ id, firstId, name, bytes, uses }: ClassDefinition): Class {
  const unpacker = new Unpacker(bytes, uses);
  const [compiled, parentTree, creationValues, values, statics, inherits, members] =
    unpacker.root as ClassTree;
  const parent = unpacker.revive(parentTree) as object;
  const superclass = parent === Function.prototype ? null : parent;
  const [type, assign] = instantiate(
    compiled,
    name,
    superclass,
    unpacker.reviveAll(creationValues),
  );
  classes.set(id, type);
  refs.set(type, ['defined', id]);
  unfinished?.push(() => {
    assign(...unpacker.reviveAll(values));
    unpacker.defineProperties(type, statics);
    Object.setPrototypeOf(type, parent);
    Object.setPrototypeOf(type.prototype, unpacker.revive(inherits) as object);
    unpacker.defineProperties(type.prototype, members);
    linkSnapshots(type, firstId);
  });
  return type;
}

function classWithId(id: number): Class {
  const known = classes.get(id);
  if (known) return known;
  const definition = installedDefinitions()[id];
  if (definition?.kind !== 'class')
    throw new Error(`Definition ${id} has not reached this thread.`);
  if (unfinished) return create(definition);
  const before = new Set(classes.keys());
  unfinished = [];
  try {
    const type = create(definition);
    for (const finish of unfinished) finish();
    return type;
  } catch (error) {
    // Partly built classes are discarded, so that a retry does not find them.
    for (const made of classes.keys()) if (!before.has(made)) classes.delete(made);
    throw error;
  } finally {
    unfinished = undefined;
  }
}

/** Resolves the user's classes on a task thread, from the definitions that the driver sent. */
export const threadClasses: UserClasses = {
  refer(type) {
    const path = refs.has(type) ? undefined : threadPathOf(type);
    return path ? ['package', ...path] : refs.get(type);
  },
  findInPackage: threadExportAt,
  find: (id) => classWithId(id),
  findByName(name) {
    const matches = installedDefinitions().filter(
      (definition): definition is ClassDefinition =>
        definition.kind === 'class' && definition.name === name,
    );
    const last = matches.at(-1);
    return last && matches.every(({ firstId }) => firstId === last.firstId)
      ? classWithId(last.id)
      : undefined;
  },
};
