// Features that are known only up to the origin. Methods get their lags in their place.
import type { Block, Column } from '../../../table/blocks.js';
import { FIRST_FEATURE, numbersAt, seriesOf, TIME, targetAt } from '../history/rows.js';
import { addSteps, seasonOf } from '../history/step.js';
import { correlation, extent, indices } from '../statistics/descriptive.js';

/** Lags are sought up to two seasons back, within these limits on the steps. */
const [MIN_LAGS, MAX_LAGS] = [14, 200];

/**
 * Replaces each `past` feature by up to three of its lags: the two whose changes are most
 * correlated with the target's, and the best that is long enough to be known for every row ahead.
 * The lags come first among the features. One that would read past the history's end is NaN.
 */
export function withPastLags(
  history: Block,
  ahead: Block,
  { features, past: names }: { features: string[]; past: string[] },
  step: number,
): { history: Block; ahead: Block; features: string[] } {
  const past = names.map((name) => features.indexOf(name));
  if (past.length === 0) return { history, ahead, features };
  const times = numbersAt(history, TIME);
  const rowAt = new Map(seriesOf(history).map((name) => [name, new Map<number, number>()]));
  for (const [row, name] of seriesOf(history).entries()) rowAt.get(name)?.set(times[row], row);
  const lagged = (values: Float64Array, block: Block, lag: number): Float64Array =>
    numbersAt(block, TIME).map((time, row) => {
      return values[rowAt.get(seriesOf(block)[row])?.get(addSteps(time, -lag, step)) ?? -1];
    });
  const changesOf = (values: Float64Array): Float64Array =>
    lagged(values, history, 1).map((before, row) => values[row] - before);
  const target = changesOf(targetAt(history, 0));
  const distance = extent(numbersAt(ahead, TIME))[1] - extent(times)[1];
  const reach = Math.max(1, Math.round(distance / step));
  const most = Math.max(MIN_LAGS, Math.min(MAX_LAGS, 2 * seasonOf(step)));
  const chosen = past.flatMap((f) => {
    const values = numbersAt(history, FIRST_FEATURE + f);
    const changes = changesOf(values);
    const lags = [...new Set([...indices(1, most + 1), reach])];
    const strengths = lags.map((lag) =>
      Math.abs(correlation(lagged(changes, history, lag), target)),
    );
    const ranked = [...lags.keys()].sort((a, b) => strengths[b] - strengths[a]).map((i) => lags[i]);
    const best = new Set([ranked[0], ranked[1], ranked.find((lag) => lag >= reach) as number]);
    return [...best].map((lag) => ({ name: `${features[f]} lag ${lag}`, values, lag }));
  });
  const withLags = (block: Block): Block => {
    const lags = chosen.map(
      ({ values, lag }): Column => ({ type: 'number', values: lagged(values, block, lag) }),
    );
    const kept = block.columns.filter((_, c) => !past.includes(c - FIRST_FEATURE));
    return { rows: block.rows, columns: kept.toSpliced(FIRST_FEATURE, 0, ...lags) };
  };
  const known = features.filter((name) => !names.includes(name));
  return {
    history: withLags(history),
    ahead: withLags(ahead),
    features: [...chosen.map(({ name }) => name), ...known],
  };
}
