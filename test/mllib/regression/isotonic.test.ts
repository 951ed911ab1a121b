import test from 'ava';
import fc from 'fast-check';
import { Context } from 'rdd-ts';
import { IsotonicRegression } from 'rdd-ts/mllib';
import { assertClose, columnOf, tableOf } from '../../support/tables.js';

const sc = Context.inThread();

const examples = (pairs) =>
  tableOf(
    sc,
    pairs.map(([features, label = 0]) => ({ features, label })),
  );
const fit = async (options, pairs) => new IsotonicRegression(options).fit(await examples(pairs));
const predict = async (model, pairs) =>
  columnOf(model.transform(await examples(pairs)), 'prediction');

/** The rising fit at `x` is the greatest, over starts, of the least mean over ends. */
function maxMin(pairs, x) {
  const mean = (from, to) => {
    const inside = pairs.filter(([at]) => at >= from && at <= to);
    return inside.reduce((sum, [, y]) => sum + y, 0) / inside.length;
  };
  const all = pairs.map(([at]) => at);
  const least = (from) => Math.min(...all.filter((to) => to >= x).map((to) => mean(from, to)));
  return Math.max(...all.filter((from) => from <= x).map(least));
}

test('agrees with the max-min formula, with ties, rising and falling', async (t) => {
  const lists = fc.array(fc.tuple(fc.nat(8), fc.nat(20)), { minLength: 1, maxLength: 25 });
  for (const [i, pairs] of fc.sample(lists, { seed: 1, numRuns: 30 }).entries()) {
    const sign = i % 2 ? 1 : -1;
    const signed = pairs.map(([x, y]) => [x, sign * y]);
    const expected = pairs.map(([x]) => sign * maxMin(pairs, x));
    assertClose(t, await predict(await fit({ isotonic: sign > 0 }, signed), pairs), expected);
  }
});

test('takes the most correlated feature and its sign, unless one is named', async (t) => {
  const pairs = [0, 1, 2, 3].map((i) => [[5, i % 2, i], 0 - 10 * i]);
  const model = await fit({}, pairs);
  t.is(model.featureIndex, 2);
  const queries = [-9, 1.5, 9].map((x) => [[0, 0, x]]);
  t.deepEqual(await predict(model, queries), [0, -15, -30]);
  t.deepEqual(await predict(await fit({ featureIndex: 1 }, pairs), pairs), [-10, -20, -10, -20]);
  await t.throwsAsync(fit({ featureIndex: 3 }, pairs), { message: /must be below 3/ });
});
