import { DataError, redirectWarnings } from '../../../rdd/internal/common.js';
import type { Block } from '../../../table/blocks.js';
import type { TrainingWindow } from '../window/window.js';
import type {
  DirectForecast,
  FittedMethod,
  ForecastMethod,
  MethodLookup,
  MethodName,
  ParamMap,
} from './method.js';

/** One model's forecast of some rows. */
export interface MethodForecast extends DirectForecast, Pick<FittedMethod, 'clusters' | 'scales'> {
  /** Every column that the model added: `prediction`, and for some `lower`, `upper`, `unusual`. */
  columns: Map<string, Float64Array>;
  /** The estimator's first warning. */
  warning: string | undefined;
  seconds: number;
}

/** Fits one model on the window for estimators' methods that share a fit, and forecasts the rows with each. */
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
  const methodOf = (name: MethodName): ForecastMethod => getMethod(name) as ForecastMethod;
  let fitted: FittedMethod | undefined;
  try {
    const start = performance.now();
    fitted = await methodOf(methods[0]).fit(window, params, seed);
    const fitTime = performance.now() - start;
    const { model, clusters, scales } = fitted;
    const forecasts: MethodForecast[] = [];
    for (const method of methods) {
      // A method that ignores the setting is asked for once in each, and its forecast may be costly.
      const earlier = forecasts[methods.indexOf(method)];
      if (earlier) {
        forecasts.push(earlier);
        continue;
      }
      const forecastStart = performance.now();
      const columns = await window.forecast(methodOf(method).adapt?.(model) ?? model, rows);
      const prediction = columns.get('prediction') as Float64Array;
      const seconds = (fitTime + performance.now() - forecastStart) / 1000;
      if (!prediction.every(Number.isFinite)) {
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
