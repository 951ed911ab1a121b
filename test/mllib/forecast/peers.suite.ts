import { readFileSync } from 'node:fs';
import { backtest, readTable } from 'rdd-ts/mllib';
import { sharedContext } from '../../support/context.js';
import { sharedPath, testWithData } from '../../support/data.js';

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

testWithData('auto has no more error than Chronos-2, and is never far behind a peer', async (t) => {
  const sets = JSON.parse(readFileSync(sharedPath('forecast-peers.json'), 'utf8'));
  let product = 1;
  for (const { window, ...set } of sets) {
    const [{ rmse }] = await resultsOf(set, { methods: ['auto'], windows: [window] });
    t.log(`${set.file}: ${(rmse / set.rmse.chronos2).toFixed(3)} of Chronos-2`);
    t.true(rmse <= 1.15 * Math.min(...Object.values(set.rmse)), set.file);
    product *= rmse / set.rmse.chronos2;
  }
  t.is(sets.length, 6);
  t.true(product <= 1);
});

testWithData('the LSTM beats the average on the solar data', async (t) => {
  const solar = cases().find(({ file }) => file.includes('solar'));
  const [lstm, avg] = await resultsOf(solar, { methods: ['lstm', 'avg'], windows: [30] });
  t.log(`lstm ${lstm.rmse.toFixed(4)}, avg ${avg.rmse.toFixed(4)}`);
  t.true(lstm.rmse < avg.rmse / 2);
});

testWithData('dencast-learned is within 5% of gradient boosting', async (t) => {
  const shares = [];
  for (const set of cases()) {
    const results = await resultsOf(set, { methods: ['dencast-learned'], windows: [30, 90] });
    shares.push(...results.map(({ window, rmse }) => rmse / set.rmse[window].boosting));
  }
  const mean = shares.reduce((a, b) => a * b) ** (1 / shares.length);
  t.log(`${shares.map((share) => share.toFixed(3))}; geometric mean: ${mean.toFixed(3)}`);
  t.is(shares.length, 6);
  t.true(mean <= 1.05);
});

testWithData('dencast-learned beats tuned kmeans and linear on six sets', async (t) => {
  const sets = JSON.parse(readFileSync(sharedPath('forecast-peers.json'), 'utf8'));
  t.is(sets.length, 6);
  for (const { window, ...set } of sets) {
    const methods = ['dencast-learned', 'kmeans', 'linear'];
    const [ours, ...others] = await resultsOf(set, { methods, windows: [window], tune: true });
    const shares = others.map(({ rmse }) => ours.rmse / rmse);
    t.log(`${set.file}: ${ours.rmse.toPrecision(4)}, as shares ${shares.map((x) => x.toFixed(2))}`);
    t.true(shares.length === 2 && shares.every((share) => share < 1));
  }
});
