import { warnOnce } from '../common/warnings.js';
import { messageOf } from '../errors.js';
import { installedDefinitions } from './definitions.js';
import type { Callable } from './instantiate.js';
import { differenceFrom, type State } from './state.js';
import { loadedExports } from './thread-packages.js';
import { unpack } from './unpack.js';

let applied = 0;

/** Registers the codecs and configures the packages that have reached this thread since the last call. */
export function applyEffects(): void {
  for (const definitions = installedDefinitions(); applied < definitions.length; applied++) {
    const definition = definitions[applied];
    if (definition.kind !== 'effect') continue;
    try {
      const [fn, ...args] = unpack(definition.bytes) as [Callable, ...unknown[]];
      fn(...args);
    } catch (error) {
      if (!definition.warning) throw error;
      warnOnce(`${definition.warning}, because it failed in a task thread: ${messageOf(error)}`);
    }
  }
}

/** The advice for a package that tasks would see with other settings. */
export const USE_SETUP =
  'If tasks depend on it, repeat it in Context.start({ setup: () => { … } }).';

/** The driver's exports of each package, with the files that have yet to be compared. */
const expected = new Map<string, { name: string; state: State }>();

/** Records what the exports of the package in the folder `root` hold on the driver. */
export function expectExports(root: string, name: string, json: string): void {
  expected.set(root, { name, state: JSON.parse(json) });
}

/** Compares each loaded file of a package with the driver's, once for each change there. */
export function checkExports(): void {
  for (const [root, { name, state }] of expected) {
    const [files] = state;
    const due = files.filter(([file]) => loadedExports(file.slice(1)));
    if (due.length === 0) continue;
    state[0] = files.filter((file) => !due.includes(file));
    const own = Object.fromEntries(
      due.map(([file]) => [file.slice(1), loadedExports(file.slice(1))]),
    );
    const path = differenceFrom([due, ...state.slice(1)], own, true);
    const member = due.reduce((rest, [file]) => rest.replace(file, ''), path ?? '');
    if (path)
      warnOnce(
        `Tasks use ${name} with a setting that is not the driver's: ${name}${member}. ${USE_SETUP}`,
      );
    if (state[0].length === 0) expected.delete(root);
  }
}
