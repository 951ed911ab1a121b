// The daily forecast's error and coverage at full size. It takes several minutes.
// npm run test:accuracy
import { readFileSync } from 'node:fs';
import test from 'ava';
import { Context } from 'rdd-ts';
import { backtest, forecast, readTable, Table } from 'rdd-ts/mllib';
import { sharedPath, testWithData } from '../../support/data.js';
import { fleetRows } from './fleet.js';
import { groupBy, mean } from './tables.js';

const percent = (share) => `${(100 * share).toFixed(1)}%`;

test('500 plants of mixed size each err by under 5%, and small and large are covered alike', async (t) => {
  await using sc = await Context.start({ progress: false });
  const rows = fleetRows(500, 30);
  const peaks = new Map();
  for (const { plant, power } of rows)
    peaks.set(plant, Math.max(peaks.get(plant) ?? 0, power || 0));
  const options = { target: 'power', series: 'plant', features: ['irradiance'], skipHistory: true };
  const made = await forecast(await Table.fromRdd(sc.parallelize(rows)), options);
  const plants = groupBy(await made.collect(), (row) => row.plant).sort(
    (a, b) => a[0].capacity - b[0].capacity,
  );
  const errors = plants.map(
    (own) =>
      Math.sqrt(mean(own.map((row) => (row.forecast - row.actual) ** 2))) / peaks.get(own[0].plant),
  );
  const coverages = [plants.slice(0, 50), plants.slice(-50), plants].map((some) =>
    mean(
      some
        .flat()
        .filter((row) => row.irradiance > 0)
        .map((row) => +(row.lower <= row.actual && row.actual <= row.upper)),
    ),
  );
  t.log(`error: mean ${percent(mean(errors))}, worst ${percent(Math.max(...errors))}`);
  t.log(`coverage of the smallest, the largest and all: ${coverages.map(percent).join(', ')}`);
  t.true(Math.max(...errors) < 0.05);
  t.true(coverages.every((share) => share >= 0.85 && share <= 0.95));
});

testWithData(
  'on six public sets, 90% intervals hold 85 to 96% on day 1 and 83% on day 5',
  async (t) => {
    await using sc = await Context.start({ progress: false });
    const sets = JSON.parse(readFileSync(sharedPath('forecast-peers.json'), 'utf8'));
    for (const { file, window, rmse, ...columns } of sets) {
      const options = {
        ...columns,
        windows: [window],
        methods: ['auto'],
        horizon: '5d',
        onNote() {},
      };
      const [{ byDayAhead }] = (await backtest(await readTable(sc, sharedPath(file)), options))
        .results;
      const coverages = byDayAhead.map(({ coverage }) => coverage);
      console.log(
        `${file}: ${coverages.map(percent).join(', ')}; RMSE on day 1 ${byDayAhead[0].rmse}`,
      );
      // A solar plant's nights are always covered, so 90% by day is already 95% of its rows.
      t.true(coverages[0] >= 0.85 && coverages[0] <= 0.96 && coverages[4] >= 0.83, file);
    }
  },
);
