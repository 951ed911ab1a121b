import test from 'ava';
import { Context } from 'rdd-ts';
import { forecast, Random } from 'rdd-ts/mllib';
import { runForecast } from '#mllib/forecast/daily/forecast.js';
import { withTime } from '#table/with-time.js';
import { DAY, dateOf, HOUR, tableOf } from './tables.js';

const sc = Context.inThread();
const simulate = (count, step, rowAt) =>
  Array.from({ length: count }, (_, i) => ({
    time: new Date(Date.UTC(2021, 0, 1) + i * step),
    ...rowAt(i),
  }));

async function run(history, options) {
  const notes = [];
  const all = { target: 'y', horizon: 1, onNote: (note) => notes.push(note), ...options };
  const rows = await (await forecast(await tableOf(history, sc, 2), all)).collect();
  return { rows, warnings: notes.filter((note) => note.startsWith('warning')).join('\n') };
}

test('a series that repeats exactly leaves the forecasts of its group finite', async (t) => {
  const random = new Random(1);
  const history = [
    ...simulate(100, DAY, () => ({ s: 'busy', y: 3 + random.int(6) })),
    ...simulate(100, DAY, (i) => ({ s: 'weekly', y: i % 7 === 2 ? 5 : 0 })),
  ];
  const [busy, weekly] = (await run(history, { series: 's' })).rows;
  t.true(Math.abs(busy.forecast - 5.5) < 2, `${busy.forecast}`);
  t.true(Math.abs(weekly.forecast - 5) < 0.5, `${weekly.forecast}`);
});

test('a direct method that gives no finite number is refused', async (t) => {
  const broken = {
    forecast: ({ rows }) => ({ prediction: new Float64Array(rows.rows).fill(NaN) }),
  };
  const table = await tableOf(
    simulate(20, DAY, (i) => ({ y: i })),
    sc,
  );
  await t.throwsAsync(
    runForecast(table, { target: 'y', horizon: 1, onNote() {} }, () => broken),
    {
      message: /auto gave a forecast that is not a finite number/,
    },
  );
});

test('the end of a dip is not taken for a surge', async (t) => {
  const y = [
    103, 103, 100, 108, 103, 100, 99, 100, 95, 95, 102, 97, 99, 106, 99, 107, 100, 108, 102, 91,
    106, 99, 90, 101, 101, 94, 97, 103, 107, 106, 106, 106, 88, 96, 101, 87, 104, 104, 96, 98, 95,
    100, 100, 100, 95, 102, 98, 105, 102, 93, 93, 100, 98, 102, 104, 30, 22, 24, 33, 95,
  ];
  const history = y.map((y, i) => ({ time: new Date(Date.UTC(2015, i + 1, 0)), y }));
  const [{ forecast, lower, upper }] = (await run(history)).rows;
  t.true(
    Math.abs(forecast - 100) < 10 && lower < 100 && upper > 100,
    `${forecast} in ${lower} to ${upper}`,
  );
});

test('absent rows warn of the features that vary within a series, and of no other', async (t) => {
  const history = ['a', 'b'].flatMap((s, size) =>
    simulate(30, DAY, (i) => ({ s, size, promo: +(i % 5 === 0), y: 2 + (i % 4) })),
  );
  const options = { series: 's', gaps: 'zero', method: 'seasonal-naive' };
  const { warnings } = await run(history.toSpliced(6, 2), options);
  t.regex(warnings, /guesses the promo of each absent row/);
  t.notRegex((await run(history, options)).warnings, /absent row/);
});

test('a sum that lacks most of its readings is pointed out, in one series of several', async (t) => {
  const history = ['a', 'b', 'c'].flatMap((s) => simulate(24 * 20, HOUR, () => ({ s, y: 1 })));
  const options = { series: 's', every: '1d', agg: 'sum', method: 'seasonal-naive' };
  const { warnings } = await run(history.toSpliced(24 * 9, 20), options);
  t.regex(warnings, /missing from 1 of the steps, last from 2021-01-10.* in "a"/);
  t.is((await run(history, options)).warnings, '');
});

test('every sets the step of the absent rows', async (t) => {
  const options = { gaps: 'zero', every: '1d', agg: 'sum', horizon: 2, method: 'seasonal-naive' };
  const { rows } = await run(
    simulate(5, 4 * DAY, () => ({ y: 3 })),
    options,
  );
  t.deepEqual(rows.map(dateOf), ['2021-01-18', '2021-01-19']);
});

test('a quarter above 4 is refused', async (t) => {
  const table = await tableOf([{ year: 2024, quarter: 5 }], sc);
  await t.throwsAsync(withTime(table, ['year', 'quarter'], 'time'), { message: /hold 1 to 4/ });
});
