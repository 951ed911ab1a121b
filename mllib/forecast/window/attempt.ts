import { redirectWarnings } from '../../pipeline/warnings.js';
import type { Block } from '../../table/block.js';
import { DataError } from '../../table/errors.js';
import { type Choice, type Fitted, METHODS, type MethodName } from '../methods.js';
import type { Window } from './window.js';

/** One model's forecast of some rows. */
export interface Attempt extends Pick<Fitted, 'clusters' | 'scales'> {
  /** Row after row: `prediction`, and from some methods `lower`, `upper` and `unusual`. */
  prediction: Float64Array;
  columns: Map<string, Float64Array>;
  /** The estimator's first warning. */
  warning: string | undefined;
  seconds: number;
}

/** Fits methods of one family on the window, once, and forecasts the rows with each. */
export async function attempt(
  window: Window,
  rows: Block,
  methods: MethodName[],
  choice: Choice,
  seed: number,
): Promise<Attempt[]> {
  const warnings: string[] = [];
  const restore = redirectWarnings(window.train.context, (text) => warnings.push(text));
  let fitted: Fitted | undefined;
  try {
    const start = performance.now();
    fitted = await METHODS[methods[0]].fit(window, choice, seed);
    const fitTime = performance.now() - start;
    const { model, clusters, scales } = fitted;
    const attempts: Attempt[] = [];
    for (const method of methods) {
      const begun = performance.now();
      const columns = await window.forecast(METHODS[method].adapt?.(model) ?? model, rows);
      const seconds = (fitTime + performance.now() - begun) / 1000;
      const prediction = columns.get('prediction');
      if (!prediction?.every(Number.isFinite)) {
        throw new DataError(`${method} gave a forecast that is not a finite number.`);
      }
      attempts.push({ prediction, columns, clusters, scales, warning: warnings[0], seconds });
    }
    return attempts;
  } finally {
    fitted?.release?.();
    restore();
  }
}
