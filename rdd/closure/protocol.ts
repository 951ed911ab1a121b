// The encoding of functions, classes and packages between the driver and task threads. Both run the
// same release, so it may change freely.
import type { ValueTree } from '../codec/tree.js';

/**
 * The kind of code in a tree whose tag is `Tag.code`. It is the tree's second item, and each
 * comment lists the items after it.
 */
export const CodeTag = {
  /** [module, name] */
  export: 0,
  /** [path] */
  builtin: 1,
  /** [ClassRef] */
  class: 2,
  /** [class]: the prototype of a class. */
  prototype: 3,
  /** [FactorySource, name, values, properties] */
  function: 4,
  /** [target, this, arguments] */
  bound: 5,
  /** [properties, whole]: a module, or the part of one that a function reads. */
  members: 6,
  /** [kind, module]: the function that replaces an `import('x')` or `require('x')`. */
  load: 7,
  /** [PackagePath] */
  package: 8,
  /** [type, buffer, byteOffset, byteLength] */
  view: 9,
  /** [ids, heads, bodies, value]: a value with copies of classes that are its own. */
  withClasses: 10,
  /** [hash, offset, byteLength]: an object that a task thread makes from a packed ProgramSlice. */
  rebuilt: 11,
  /** [id, isMap]: the WeakMap or WeakSet in which a compiler keeps a #private member. */
  privateStore: 12,
  /** [message]: a context or an RDD that a class holds. */
  driverOnly: 13,
} as const;

/**
 * The source of a factory. Called with a parent class as `this` and with first values for the
 * captured variables, it returns the function and a setter of those variables.
 */
export type FactorySource = [filename: string, body: string, names: string[]];

/** What it takes to create a class. */
export type ClassHead = [
  compiled: FactorySource,
  name: string,
  parent: ValueTree,
  creationValues: ValueTree[],
];

/** The state of a class, which is set once it exists, because it may refer back to the class. */
export type ClassBody = [
  values: ValueTree[],
  statics: ValueTree[],
  inherits: ValueTree,
  members: ValueTree[],
  metadata: ValueTree[],
];

/**
 * A class's snapshot starts with this many 64-bit floats: the id of the class's first snapshot, and
 * the number of snapshots that it uses. Their ids follow, and then a frame with its head and body.
 */
export const SNAPSHOT_HEADER = 2;

/** One file of an npm package, as CommonJS. */
export interface SentModule {
  /** The path of the file on the driver. */
  file: string;
  code: string;
  isEsm: boolean;
  /** The folder of its package on the driver, if it may read files from there. */
  readsFrom: string | undefined;
  /** The file that each of its imports leads to. */
  links: [specifier: string, file: string][];
}

/** Files of npm packages that no earlier definition holds. */
export interface BundleDefinition {
  kind: 'bundle';
  id: number;
  modules: SentModule[];
}

/** A call that every task thread makes once, such as one that registers a codec. */
export interface EffectDefinition {
  kind: 'effect';
  id: number;
  /** A packed array of a function and its arguments. */
  bytes: Uint8Array;
  /** The start of the warning if the call fails. Without one, a failure fails the task. */
  warning: string | undefined;
}

/** What the driver sends to each task thread once. Its id is its index in the driver's list. */
export type CodeDefinition = BundleDefinition | EffectDefinition;
