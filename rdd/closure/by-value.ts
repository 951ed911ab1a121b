import { exportRefOf } from '../codec/own-exports.js';
import { builtinFinder } from './builtins.js';
import { locationOf, locationOfObject, packageAt } from './driver-packages.js';

/**
 * Whether a task surely gets a copy of a captured value. What belongs to Node or to a package may
 * be sent by name instead, and the task then sees its own thread's.
 */
export function isSentByValue(value: unknown): boolean {
  if (builtinFinder()(value)) return false;
  if (Object(value) !== value) return true;
  const object = value as object;
  if (exportRefOf(object)) return false;
  return !packageAt(
    typeof object === 'function' ? locationOf(object) : locationOfObject(object, locationOf),
  );
}
