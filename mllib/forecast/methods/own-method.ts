// A user's own forecast method, which gets and gives one series' values in the user's names and units.
import { DataError, option, quoted } from '../../../rdd/internal/common.js';
import type { Block } from '../../../table/blocks.js';
import type { Row } from '../../../table/index.js';
import type { AdjustedSeries } from '../adjustment/adjusted-series.js';
import { FIRST_FEATURE, KEY_SEPARATOR, LABEL, numbersAt, seriesOf, TIME } from '../history/rows.js';
import { type Span, spansBySeries } from '../series/series.js';
import { indices } from '../statistics/descriptive.js';
import { type DirectMethod, type GroupFit, METHOD_NAMES } from './method.js';

// biome-ignore lint/suspicious/noExplicitAny: the columns are the user's, as in a table with no type.
type OwnRow = any;

/** A forecast method of your own, for the `methods` of a backtest. It runs in tasks. */
export interface OwnMethod<Name extends string = string> {
  /** Its name in the results. It must not be that of a built-in method. */
  name: Name;
  /**
   * Gets one series' cleaned rows in order of time, with the time, series, targets and features under
   * their columns' names. It gives a number for each row of `future`, or a list for several targets.
   */
  forecast(
    history: OwnRow[],
    future: OwnRow[],
  ): Iterable<number | number[]> | Promise<Iterable<number | number[]>>;
}

/** The rule of one such method. */
export const ownMethodRule = option.custom<OwnMethod>(
  'an object of a name of its own and a function forecast(history, future)',
  (value) => {
    const { name, forecast } = Object(value);
    const isOwnName = option.column().accepts(name) && !METHOD_NAMES.includes(name);
    return isOwnName && typeof forecast === 'function';
  },
);

/** One series' rows of a block. They have their targets if the `units` of those are given. */
function rowsOf(block: Block, { start, end }: Span, { names }: GroupFit, units: number[]): Row[] {
  const keys = seriesOf(block)[start].split(KEY_SEPARATOR);
  return indices(start, end).map((row) =>
    Object.fromEntries([
      [names.time, new Date(numbersAt(block, TIME)[row])],
      ...names.series.map((key, k) => [key, keys[k]]),
      ...names.features.map((feature, f) => {
        const { type, values } = block.columns[FIRST_FEATURE + f];
        return [feature, type === 'boolean' ? values[row] === 1 : values[row]];
      }),
      ...units.map((unit, t) => [
        names.targets[t],
        unit * numbersAt(block, LABEL)[row * units.length + t],
      ]),
    ]),
  );
}

/** A user's method as one of the pipeline's. */
export const directMethodOf = (own: OwnMethod): DirectMethod => ({
  isBaseline: true,
  async forecast(fit) {
    const width = fit.names.targets.length;
    const prediction = new Float64Array(fit.rows.rows * width);
    const pasts = spansBySeries(fit.training);
    for (const [name, span] of spansBySeries(fit.rows)) {
      const units = (fit.adjusted.get(name) as AdjustedSeries[]).map(
        ({ scale }) => scale.unit || 1,
      );
      const history = rowsOf(fit.training, pasts.get(name) as Span, fit, units);
      const future = rowsOf(fit.rows, span, fit, []);
      const values = Array.from((await own.forecast(history, future)) ?? []).flat();
      if (values.length !== future.length * width || !values.every(Number.isFinite)) {
        throw new DataError(
          `${quoted(own.name)} must give ${future.length * width} finite numbers, one for each ` +
            `future row and target, and gave ${values.filter(Number.isFinite).length}.`,
        );
      }
      for (const [i, y] of values.entries())
        prediction[span.start * width + i] = y / units[i % width];
    }
    return { prediction };
  },
});
