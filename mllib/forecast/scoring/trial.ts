import type { MethodName, ParamMap } from '../methods/method.js';
import type { OwnMethod } from '../methods/own-method.js';
import type { Setting } from '../window/window.js';

/** One row of the comparison: a method, in one setting, with a window of so many days. */
export interface BacktestCase {
  /** For a user's own method this is its name, and `own` is the method. */
  method: MethodName;
  own?: OwnMethod;
  setting: Setting;
  window: number;
}

/** A case with its options fixed. */
export interface Trial extends BacktestCase {
  params: ParamMap;
}
