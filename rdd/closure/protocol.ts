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
} as const;

/**
 * The source of a factory. Called with a parent class as `this` and with first values for the
 * captured variables, it returns the function and a setter of those variables.
 */
export type FactorySource = [filename: string, body: string, names: string[]];

/** The root of a class definition's bytes. The first three parts create the class. */
export type ClassTree = [
  compiled: FactorySource,
  parent: ValueTree,
  creationValues: ValueTree[],
  values: ValueTree[],
  statics: ValueTree[],
  inherits: ValueTree,
  members: ValueTree[],
];

/** One snapshot of one of the user's classes. */
export interface ClassDefinition {
  kind: 'class';
  id: number;
  /** The id of the class's first snapshot. */
  firstId: number;
  name: string;
  bytes: Uint8Array;
  /** The ids of the classes that `bytes` refers to by their index here. */
  uses: number[];
}

/** One file of an npm package, as CommonJS. */
export interface SentModule {
  /** Its path on the driver. */
  /** The path of the file on the driver. */
  file: string;
  code: string;
  isEsm: boolean;
  /** The file that each of its imports leads to. */
  links: [specifier: string, file: string][];
}

/** Files of npm packages that no earlier definition holds. */
export interface BundleDefinition {
  kind: 'bundle';
  id: number;
  modules: SentModule[];
}

/**
 * A class or package files that the driver sends to each task thread once. Its id is its index in
 * the driver's list.
 */
export type CodeDefinition = ClassDefinition | BundleDefinition;
