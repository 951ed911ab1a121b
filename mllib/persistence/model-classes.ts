// Decides how a model's class is named in a saved file, and which class a stored name stands for.
// Built-in classes and the user's have separate tags, so neither can take the other's kind, even
// when a later release adds a kind that a user already has.
import { ModelFileError, type ModelFormat, tooNew } from './format.js';
import type { Tagged } from './values.js';

/** A subclass of Model that can be saved, and rebuilt from its state. */
export interface ModelClass {
  readonly name: string;
  readonly format: ModelFormat;
  new (state: never): object;
}

const BUILT_IN_TAG = 'model';
const USER_TAG = 'user-model';

let builtInClasses: readonly ModelClass[] | undefined;
/** The user's classes that this thread has saved. It can load those without being given them. */
const savedClasses = new Set<ModelClass>();

/** Tells saving which classes are the library's own. The registry calls it as it loads. */
export function declareBuiltInModels(classes: readonly ModelClass[]): void {
  builtInClasses = classes;
}

/** Whether a value is a class with a well-formed static `format`. */
export function isModelClass(value: unknown): value is ModelClass {
  if (typeof value !== 'function') return false;
  const { kind, version } = (value as Partial<ModelClass>).format ?? {};
  return typeof kind === 'string' && kind !== '' && Number.isSafeInteger(version);
}

/** Whether a stored value is a model, built-in or the user's. */
export function isStoredModel(stored: unknown): boolean {
  const tag = (stored as Partial<Tagged> | null)?.$;
  return tag === BUILT_IN_TAG || tag === USER_TAG;
}

/** The stored name of a class that is being saved. The class is remembered for `findModelClass`. */
export function recordModelClass(Class: ModelClass): Tagged {
  // A task loads modules on demand, and may save before the registry has loaded. Every class then
  // gets the built-in tag, under which loading also tries the user's classes.
  const isUsers = builtInClasses !== undefined && !builtInClasses.includes(Class);
  if (isUsers) savedClasses.add(Class);
  const { kind, version } = Class.format;
  return { $: isUsers ? USER_TAG : BUILT_IN_TAG, kind, version };
}

/** The classes that one call of `loadModel` may rebuild. */
export interface LoadableClasses {
  builtIn: readonly ModelClass[];
  /** The user's classes from the `models` option. */
  given: readonly ModelClass[];
}

/** The one class that a stored model names. The error for none, or several, gives the remedy. */
export function findModelClass(
  stored: Tagged,
  { builtIn, given }: LoadableClasses,
  folder: string,
): ModelClass {
  const { kind, version } = stored;
  const matches = ({ format }: ModelClass): boolean =>
    format.kind === kind && format.version === version;
  const own = stored.$ === BUILT_IN_TAG ? builtIn.find(matches) : undefined;
  if (own) return own;

  const isBuiltInKind =
    stored.$ === BUILT_IN_TAG && builtIn.some(({ format }) => format.kind === kind);
  const candidates = isBuiltInKind ? [] : given.some(matches) ? new Set(given) : savedClasses;
  const found = [...candidates].filter(matches);
  if (found.length === 1) return found[0];
  if (found.length === 0 && stored.$ === BUILT_IN_TAG)
    throw tooNew(folder, `${kind}, version ${version}`);

  const subject = `The model in ${folder} needs your own class with the format ${JSON.stringify({ kind, version })}`;
  if (found.length > 1) {
    throw new ModelFileError(
      `${subject}, and several have it: ${found.map(({ name }) => name).join(', ')}. ` +
        'Give each a kind of its own, or pass only the right one: loadModel(folder, { models: [YourModel] }).',
    );
  }
  const other = given.find(({ format }) => format.kind === kind);
  const mismatch = other ? `, and ${other.name} has version ${other.format.version}` : '';
  throw new ModelFileError(
    `${subject}${mismatch}. A saved model holds no code, so pass that class in a program: ` +
      'loadModel(folder, { models: [YourModel] }).',
  );
}
