// Evaluates definitions on a task thread, each once and on first use.
import {
  type Class,
  type ClassRef,
  familyOf,
  joinFamily,
  type UserClasses,
} from '../codec/classes.js';
import { installedDefinitions } from './definitions.js';
import { threadExportAt, threadPathOf } from './thread-packages.js';
import { instantiate, Unpacker } from './unpacker.js';
import type { ClassDefinition, ClassTree } from './wire.js';

const classes = new Map<number, Class>();
const refs = new WeakMap<Class, ClassRef>();
const eldest = new Map<number, Class>();
/** Classes exist before their variables and static fields do, because those may lead back to them. */
let unfinished: (() => void)[] | undefined;

/** Makes an instance of any snapshot of a class an `instanceof` every other. */
function hasInstance(this: Class, value: unknown): boolean {
  if (Object(value) !== value) return false;
  const family = familyOf(this.prototype);
  for (let link = Object.getPrototypeOf(value); link; link = Object.getPrototypeOf(link)) {
    if (familyOf(link) === family) return true;
  }
  return false;
}

function relate(type: Class, family: number): void {
  const first = eldest.get(family);
  if (!first) {
    eldest.set(family, type);
    return;
  }
  joinFamily(type.prototype, first.prototype);
  for (const member of [first, type]) {
    if (Reflect.get(member, Symbol.hasInstance) !== Function.prototype[Symbol.hasInstance])
      continue;
    Object.defineProperty(member, Symbol.hasInstance, { value: hasInstance, configurable: true });
  }
}

function create({ id, family, name, bytes, uses }: ClassDefinition): Class {
  const unpacker = new Unpacker(bytes, uses);
  const [compiled, parentTree, early, values, statics, inherits, members] =
    unpacker.root as ClassTree;
  const parent = unpacker.revive(parentTree) as object;
  const heritage = parent === Function.prototype ? null : parent;
  const [type, assign] = instantiate(compiled, name, heritage, unpacker.reviveAll(early));
  classes.set(id, type);
  refs.set(type, ['defined', id]);
  unfinished?.push(() => {
    assign(...unpacker.reviveAll(values));
    unpacker.defineProperties(type, statics);
    Object.setPrototypeOf(type, parent);
    Object.setPrototypeOf(type.prototype, unpacker.revive(inherits) as object);
    unpacker.defineProperties(type.prototype, members);
    relate(type, family);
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
    // A retry must not find a class that is half made.
    for (const made of classes.keys()) if (!before.has(made)) classes.delete(made);
    throw error;
  } finally {
    unfinished = undefined;
  }
}

/** The user's classes, as a task thread knows them. */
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
    return last && matches.every(({ family }) => family === last.family)
      ? classWithId(last.id)
      : undefined;
  },
};
