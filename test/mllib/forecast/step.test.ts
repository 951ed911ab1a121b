import test from 'ava';
import { Random } from 'rdd-ts/mllib';
import { fitSmoothing } from '#mllib/forecast/auto/members/smoothing.js';
import { addSteps, stepOf } from '#mllib/forecast/history/step.js';
import { DAY, HOUR, near } from './tables.js';

test('the step continues the calendar, also where most rows are absent', (t) => {
  const random = new Random(1);
  const calendars = [
    ...[HOUR, DAY, 7 * DAY, 28 * DAY].map((step) => (i) => Date.UTC(2020, 0, 3) + i * step),
    ...[1, 3, 12].flatMap((months) =>
      [0, 1, 15].map((day) => (i) => Date.UTC(1990, i * months, day)),
    ),
  ];
  for (const timeAt of calendars) {
    for (const kept of [1, 0.3]) {
      const rows = Array.from({ length: 200 }, (_, i) => i).filter(() => random.next() < kept);
      const last = rows.at(-1);
      t.is(addSteps(timeAt(last), 5, stepOf(rows.map(timeAt))), timeAt(last + 5));
    }
  }
});

test('smoothing continues a line with a season, whether that adds or multiplies, across gaps', (t) => {
  const season = [1.2, 0.7, 1, 1.1];
  for (const valueAt of [(i) => (100 + 2 * i) * season[i % 4], (i) => i - 30 + 9 * season[i % 4]]) {
    const values = Float64Array.from({ length: 60 }, (_, i) => (i === 21 ? NaN : valueAt(i)));
    const extrapolate = fitSmoothing(values, 60, 4, 'ets');
    for (let i = 60; i < 68; i++) near(t, extrapolate(59, i), valueAt(i), 0.03);
  }
});
