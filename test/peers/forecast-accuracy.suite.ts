import { readFileSync } from 'node:fs';
import { backtest, readTable } from 'rdd-ts/mllib';
import { sharedContext } from '../support/context.js';
import { sharedPath, testWithData } from '../support/data.js';

const sc = await sharedContext();

/** Bike, wind and solar: their columns, 40 test days, and scikit-learn's errors on those. */
const cases = () => JSON.parse(readFileSync(sharedPath('reference.json'), 'utf8')).forecast;

async function resultsOf({ file, rmse: _, ...columns }, options) {
  const table = await readTable(sc, sharedPath(file));
  const fixed = { settings: ['st'], tune: false, onNote() {} };
  return (await backtest(table, { ...columns, ...fixed, ...options })).results;
}

testWithData('local-gp beats gradient boosting, and its intervals hold', async (t) => {
  const shares = [];
  for (const set of cases()) {
    const results = await resultsOf(set, { methods: ['local-gp'], windows: [30, 90] });
    for (const { window, rmse, coverage } of results) {
      const share = rmse / set.rmse[window].boosting;
      t.log(`${set.file}, ${window} days: ${share.toFixed(3)}, covers ${coverage.toFixed(3)}`);
      t.true(share <= 1.08 && coverage >= 0.85 && coverage <= 0.95);
      shares.push(share);
    }
  }
  const mean = shares.reduce((a, b) => a * b) ** (1 / shares.length);
  t.log(`geometric mean: ${mean.toFixed(3)}`);
  t.is(shares.length, 6);
  t.true(mean <= 0.97);
});

testWithData('the LSTM beats the average on the solar data', async (t) => {
  const solar = cases().find(({ file }) => file.includes('solar'));
  const [lstm, avg] = await resultsOf(solar, { methods: ['lstm', 'avg'], windows: [30] });
  t.log(`lstm ${lstm.rmse.toFixed(4)}, avg ${avg.rmse.toFixed(4)}`);
  t.true(lstm.rmse < avg.rmse / 2);
});
