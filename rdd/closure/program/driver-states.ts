// Chooses what task threads compare with the driver: of a rebuilt object, and of a package's exports.
import { EventEmitter } from 'node:events';
import { analyze, type FreeVariable } from '../analyze.js';
import { builtinFinder } from '../builtins.js';
import { internalsOf } from '../inspector.js';
import { type State, stateOf } from '../state.js';
import { sourceOf } from '../syntax.js';
import { CONFIGURING } from './package-statements.js';

/** The inspector takes up to a millisecond for each closure, so only the nearest are read. */
const MOST_CLOSURES = 32;
/** From the list of files, this reaches a member of `Settings.defaultZone`. */
const SETTINGS_DEPTH = 4;

/** The values of some of a function's variables, from all but its `skipped` outermost scopes. */
function captured(
  fn: object,
  test: (variable: FreeVariable) => boolean,
  skipped: number,
): [string, unknown][] {
  try {
    const variables = analyze(sourceOf(fn)).variables.filter(test);
    const all = variables.length > 0 ? internalsOf(fn).scopes : [];
    const scopes = all.filter(({ description }) => description !== 'Script');
    return variables.flatMap(({ name }): [string, unknown][] => {
      const at = scopes.findIndex(({ object }) => name in object);
      return at >= 0 && at < scopes.length - skipped ? [[name, scopes[at].object[name]]] : [];
    });
  } catch {
    // The function is native or not strict, or a declaration has not run yet.
    return [];
  }
}

/** A stream, such as a logger's destination, holds the descriptor and buffers of its own process. */
const isStream = (value: object): boolean => value instanceof EventEmitter && 'write' in value;

/**
 * Describes an object that tasks will make again, without the modules that it came from. With
 * `readsAll`, for an object whose inputs may be others in a task, no closure is left out.
 */
export function stateOfRebuilt(root: object, readsAll: boolean): State {
  const findBuiltin = builtinFinder();
  // An instance in a closure is usually the maker, which other objects share and change.
  const isOwn = ([, value]: [string, unknown]): boolean =>
    typeof value !== 'object' ||
    [Object, Array, Date, undefined].includes(value?.constructor as never);
  let closures = 0;
  return stateOf(root, {
    isSettings: false,
    follows: (value) => !findBuiltin(value) && (value === root || !isStream(value)),
    variablesOf: (fn) =>
      ++closures > MOST_CLOSURES && !readsAll ? [] : captured(fn, () => true, 1).filter(isOwn),
  });
}

/**
 * Describes the exports of a package's files. A function that the program names in `words`, such as
 * `setLocale`, adds the variables that it assigns to.
 */
export function stateOfExports(files: object, words: ReadonlySet<string>): State {
  const findBuiltin = builtinFinder();
  // A setter may also add to a list. What other functions add to is usually a cache.
  // A variable that has an accessor of its name is compared through that.
  const setBy = (fn: object, member: string): [string, unknown][] =>
    captured(
      fn,
      ({ name, writtenAt }) =>
        !(name in fn) && (writtenAt !== undefined || CONFIGURING.test(member)),
      0,
    );
  return stateOf(files, {
    isSettings: true,
    follows: (value, depth) => depth < SETTINGS_DEPTH && !findBuiltin(value),
    variablesOf: (fn, name) => (words.has(name) ? setBy(fn, name) : []),
  });
}
