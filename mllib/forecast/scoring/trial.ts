import type { MethodName, ParamMap } from '../methods/method.js';
import type { Setting } from '../window/window.js';

/** One row of the comparison: a method, in one setting, with a window of so many days. */
export interface BacktestCase {
  method: MethodName;
  setting: Setting;
  window: number;
}

/** A case with its options fixed. */
export interface Trial extends BacktestCase {
  params: ParamMap;
}
