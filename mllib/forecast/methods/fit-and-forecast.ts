import { DataError } from '../../core/errors.js';
import { redirectWarnings } from '../../core/warnings.js';
import type { Block } from '../../table/column/block.js';
import type { TrainingWindow } from '../window/window.js';
import type { FittedMethod, MethodLookup, MethodName, ParamMap } from './method.js';

/** One model's forecast of some rows. */
export interface MethodForecast extends Pick<FittedMethod, 'clusters' | 'scales'> {
  /** The forecast values, row after row. */
  prediction: Float64Array;
  /** Every column that the model added: `prediction`, and for some `lower`, `upper`, `unusual`. */
  columns: Map<string, Float64Array>;
  /** The estimator's first warning. */
  warning: string | undefined;
  seconds: number;
}

/** Fits one model on the window for methods that share a fit, and forecasts the rows with each. */
export async function fitAndForecast(
  window: TrainingWindow,
  rows: Block,
  methods: MethodName[],
  params: ParamMap,
  seed: number,
  getMethod: MethodLookup,
): Promise<MethodForecast[]> {
  const warnings: string[] = [];
  const restore = redirectWarnings(window.train.context, (text) => warnings.push(text));
  let fitted: FittedMethod | undefined;
  try {
    const start = performance.now();
    fitted = await getMethod(methods[0]).fit(window, params, seed);
    const fitTime = performance.now() - start;
    const { model, clusters, scales } = fitted;
    const forecasts: MethodForecast[] = [];
    for (const method of methods) {
      const forecastStart = performance.now();
      const columns = await window.forecast(getMethod(method).adapt?.(model) ?? model, rows);
      const seconds = (fitTime + performance.now() - forecastStart) / 1000;
      const prediction = columns.get('prediction');
      if (!prediction?.every(Number.isFinite)) {
        throw new DataError(`${method} gave a forecast that is not a finite number.`);
      }
      forecasts.push({ prediction, columns, clusters, scales, warning: warnings[0], seconds });
    }
    return forecasts;
  } finally {
    fitted?.release?.();
    restore();
  }
}
