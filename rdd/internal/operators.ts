// What table/ needs to write operators of its own. It is apart from index.ts, which must load
// without the engine.
export {
  adaptiveOperator,
  applyOperator,
  collectHidden,
  type OperatorSnapshot,
  type RunJob,
  snapshotOperator,
  sourceOperator,
  takesSnapshots,
} from '../api/custom.js';
export { isSentByValue } from '../closure/by-value.js';
export { internalsOf } from '../closure/inspector.js';
export { isNative, parseScript, scopesOf, walk } from '../closure/syntax.js';
export { markNotSerializable } from '../codec/handle.js';
export type { CustomOperator, OperatorContext, Spill } from '../operators/custom.js';
export { randomStream } from '../operators/random.js';
export type { NoteFailure } from '../task/failed-call.js';
export { compileOnce } from '../task/specialize.js';
