import { DataError, redirectWarnings } from '../../../rdd/internal/common.js';
import type { Block, Column } from '../../../table/blocks.js';
import { LABEL, numbersAt } from '../history/rows.js';
import type { TrainingWindow } from '../window/window.js';
import type {
  DirectForecast,
  DirectMethod,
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

/** A backtest's rows carry their targets, which no method may see. */
function withoutTargets(rows: Block): Block {
  const values = new Float64Array(numbersAt(rows, LABEL).length).fill(NaN);
  const label = { ...rows.columns[LABEL], values } as Column;
  return { rows: rows.rows, columns: rows.columns.with(LABEL, label) };
}

async function forecastWith(
  fitted: FittedMethod | DirectMethod,
  { adapt }: ForecastMethod,
  window: TrainingWindow,
  rows: Block,
): Promise<Omit<MethodForecast, 'warning' | 'seconds'>> {
  if ('forecast' in fitted) {
    const result = await fitted.forecast(withoutTargets(rows));
    return { ...result, columns: new Map([['prediction', result.prediction]]) };
  }
  const { model, clusters, scales } = fitted;
  const columns = await window.forecast(adapt?.(model) ?? model, rows);
  return { prediction: columns.get('prediction') as Float64Array, columns, clusters, scales };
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
  let fitted: FittedMethod | DirectMethod | undefined;
  try {
    const start = performance.now();
    fitted = await getMethod(methods[0]).fit(window, params, seed);
    const fitTime = performance.now() - start;
    const forecasts: MethodForecast[] = [];
    for (const method of methods) {
      // A method that ignores the setting is asked for once in each, and its forecast may be costly.
      const earlier = forecasts[methods.indexOf(method)];
      if (earlier) {
        forecasts.push(earlier);
        continue;
      }
      const forecastStart = performance.now();
      const result = await forecastWith(fitted, getMethod(method), window, rows);
      const seconds = (fitTime + performance.now() - forecastStart) / 1000;
      if (!result.prediction.every(Number.isFinite)) {
        throw new DataError(`${method} gave a forecast that is not a finite number.`);
      }
      forecasts.push({ ...result, warning: warnings[0], seconds });
    }
    return forecasts;
  } finally {
    if (fitted && 'model' in fitted) fitted.release?.();
    restore();
  }
}
