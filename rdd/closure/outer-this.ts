// Reads the `this` of an arrow function, which the inspector leaves out of its scopes. The arrow is
// called, paused before any of its code has run, and then abandoned.
import { compileFunction } from 'node:vm';
import { NotSerializable } from '../codec/not-serializable.js';
import { COPY_TO_CONST } from './analyze.js';
import { runWatched } from './inspector.js';

/** More arguments than a function has parameters, so that no default value is computed. */
const ARGUMENTS = 64;
const found = new WeakMap<object, unknown>();

/** Returns the `this` of an arrow function. Throws NotSerializable if it cannot be read. */
export function outerThis(arrow: object): unknown {
  if (found.has(arrow)) return found.get(arrow);
  // V8 destructures parameters before its first breakpoint, so reading an argument pauses too.
  const argument = new Proxy({}, { get: compileFunction('debugger;') as () => void });
  runWatched(
    () => Reflect.apply(arrow as () => void, undefined, Array(ARGUMENTS).fill(argument)),
    [['arrow', arrow]],
    ({ label, thisAt }) => {
      try {
        found.set(arrow, thisAt(label ? 0 : 1));
      } catch {
        // A constructor has no `this` until it has called `super`.
      }
      return true;
    },
  );
  if (found.has(arrow)) return found.get(arrow);
  throw new NotSerializable('cannot be read from here', COPY_TO_CONST);
}
