import { DataError, redirectWarnings } from '../../../rdd/internal/common.js';
import type { Block } from '../../../table/blocks.js';
import type { TrainingWindow } from '../window/window.js';
import type {
  FittedMethod,
  ForecastMethod,
  MethodForecast,
  MethodName,
  Run,
  Trial,
} from './method.js';

/** Passes a forecast on, unless it holds a value that is not finite. */
export function checked(method: string, forecast: MethodForecast): MethodForecast {
  if (forecast.prediction.every(Number.isFinite)) return forecast;
  throw new DataError(
    `${method} gave a forecast that is not a finite number. Choose another method.`,
  );
}

/** Fits one model on the window for trials that share a fit, and forecasts the rows for each. */
export async function fitAndForecast(
  window: TrainingWindow,
  rows: Block,
  trials: Pick<Trial, 'method' | 'params'>[],
  { seed, getMethod }: Run,
): Promise<MethodForecast[]> {
  const warnings: string[] = [];
  const restore = redirectWarnings(window.train.context, (text) => warnings.push(text));
  const methodOf = (name: MethodName): ForecastMethod => getMethod(name) as ForecastMethod;
  let fitted: FittedMethod | undefined;
  try {
    const start = performance.now();
    fitted = await methodOf(trials[0].method).fit(window, trials[0].params, seed);
    const fitTime = performance.now() - start;
    const { model, clusters, scales } = fitted;
    // A method that ignores the setting is asked for once in each, and its forecast may be costly.
    const made = new Map<MethodName, MethodForecast>();
    for (const name of new Set(trials.map(({ method }) => method))) {
      const forecastStart = performance.now();
      const columns = await window.forecast(methodOf(name).adapt?.(model) ?? model, rows);
      const seconds = (fitTime + performance.now() - forecastStart) / 1000;
      made.set(
        name,
        checked(name, { ...columns, clusters, scales, warning: warnings[0], seconds }),
      );
    }
    return trials.map(({ method }) => made.get(method) as MethodForecast);
  } finally {
    fitted?.release?.();
    restore();
  }
}
