import { warnOnce } from '../common/warnings.js';
import { messageOf } from '../errors.js';
import { installedDefinitions } from './definitions.js';
import type { Callable } from './instantiate.js';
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
