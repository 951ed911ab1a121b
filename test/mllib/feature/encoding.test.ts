import test from 'ava';
import { dayOf, hourOf, isWeekend, weekdayOf } from '#mllib/feature/encoding/calendar.js';
import {
  encodedWidth,
  encodeMinMax,
  mergeFeatureSummaries,
  summarizeFeature,
} from '#mllib/feature/encoding/min-max-encoder.js';
import { encodeNumber } from '#mllib/feature/encoding/numbers.js';
import {
  mergeStatistics,
  statisticsOf,
  welfordStatisticsOf,
} from '#mllib/feature/encoding/statistics.js';
import type { Column } from '#table/column/block.js';

const numbers = (...values: number[]): Column => ({
  type: 'number',
  values: Float64Array.from(values),
});
const texts = (...values: (string | null)[]): Column => ({ type: 'string', values });

test('two passes, one pass and merged halves give the same statistics', (t) => {
  const values = Float64Array.of(1, 3, Number.NaN, 5, 7);
  const expected = { count: 4, mean: 4, squares: 20, min: 1, max: 7 };
  const [head, tail] = [values.subarray(0, 3), values.subarray(3)];
  t.deepEqual(statisticsOf(values), expected);
  t.deepEqual(welfordStatisticsOf(values), expected);
  t.deepEqual(mergeStatistics(statisticsOf(head), statisticsOf(tail)), expected);
});

test('a number is imputed, then scaled, then clipped', (t) => {
  const encoding = { surrogate: 14, origin: 10, unit: 2, low: -1, high: 3 };
  const encoded = [12, Number.NaN, 0, 100].map((value) => encodeNumber(value, encoding));
  t.deepEqual(encoded, [1, 2, -1, 3]);
});

test('the min-max encoder handles gaps, constants, empty columns and unseen text', (t) => {
  const summaries = [
    [numbers(0, 2), numbers(5, 5), numbers(Number.NaN, Number.NaN), texts('b', null)],
    [numbers(4), numbers(5), numbers(Number.NaN), texts('a')],
  ]
    .map((columns) => columns.map(summarizeFeature))
    .reduce(mergeFeatureSummaries);
  const fresh = [
    numbers(Number.NaN, 8),
    numbers(9, Number.NaN),
    numbers(1, Number.NaN),
    texts('b', 'c'),
  ];
  t.is(encodedWidth(summaries), 5);
  t.deepEqual([...encodeMinMax(fresh, 2, summaries)], [0.5, 0, 0, 0, 1, 2, 0, 0, 0, 0]);
});

test('calendar terms hold before 1970', (t) => {
  const saturday = Date.UTC(1969, 11, 27, 18, 30);
  t.deepEqual([dayOf(saturday), hourOf(saturday), weekdayOf(saturday)], [-5, 18.5, 5]);
  t.true(isWeekend(saturday));
});
