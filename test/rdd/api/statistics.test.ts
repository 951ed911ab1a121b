import test from 'ava';
import { type Context, RddError } from 'rdd-ts';
import { sharedContext } from '../../support/context.js';
import { assertClose } from '../../support/tables.js';

const sc: Context = await sharedContext();
const upTo = (count: number): number[] => Array.from({ length: count }, (_, i) => i);

test('the statistics of a textbook sample hold far from zero, with empty partitions', async (t) => {
  const sample = [2, 4, 4, 4, 5, 5, 7, 9].map((x) => 1e9 + x);
  const numbers = sc.parallelize(sample, 11);
  t.like(await numbers.stats(), { count: 8, sum: 8e9 + 40, min: 1e9 + 2, max: 1e9 + 9 });
  assertClose(t, (await numbers.mean()) - 1e9, 5, 1e-6);
  const spreads = await Promise.all([
    numbers.variance(),
    numbers.stdev(),
    numbers.sampleVariance(),
    numbers.sampleStdev(),
  ]);
  assertClose(t, spreads, [4, 2, 32 / 7, Math.sqrt(32 / 7)], 1e-6);
});

test('what too few numbers leave undefined is NaN, and an infinity is the mean', async (t) => {
  t.like(await sc.parallelize<number>([], 2).stats(), { count: 0, sum: 0, mean: NaN, max: NaN });
  t.like(await sc.parallelize([3], 2).stats(), { variance: 0, sampleVariance: NaN });
  t.is(await sc.parallelize([1, Infinity, 2], 2).mean(), Infinity);
});

test('histogram closes only its last bucket, and leaves out NaN and what lies outside', async (t) => {
  const numbers = sc.parallelize([...upTo(51), NaN], 3);
  t.deepEqual(await numbers.histogram(2), [
    [0, 25, 50],
    [25, 26],
  ]);
  t.deepEqual((await numbers.histogram([0, 5, 25, 50]))[1], [5, 20, 26]);
  t.deepEqual((await numbers.histogram([10, 20, 30]))[1], [10, 11]);
  t.deepEqual(await sc.parallelize([7, 7], 2).histogram(4), [[7, 7], [2]]);
});

test('histogram refuses buckets that it cannot make', async (t) => {
  const refuses = (values: number[], buckets: number | number[], message: RegExp) =>
    t.throwsAsync(sc.parallelize(values, 2).histogram(buckets), { instanceOf: RddError, message });
  await refuses([1], [2, 1], /rising order/);
  await refuses([1], 0, /number of buckets/);
  await refuses([1, Infinity], 2, /infinite range/);
  await refuses([], 2, /histogram/);
});

test('countApproxDistinct is within three standard deviations, for few keys and many', async (t) => {
  for (const distinct of [0, 40, 20_000]) {
    const keys = sc.parallelize(upTo(distinct), 3).flatMap((i) => [`k${i}`, `k${i}`]);
    const estimate = await keys.countApproxDistinct(0.02);
    t.true(Math.abs(estimate - distinct) <= 0.06 * distinct, `${estimate} for ${distinct}`);
  }
});

test('zipWithUniqueId gives record i of partition k of n the id i × n + k', async (t) => {
  const letters = sc.parallelize([...'abcdefg'], 3);
  const partitions = await letters.glom().collect();
  const expected = partitions.flatMap((part, k) => part.map((letter, i) => [letter, i * 3 + k]));
  t.deepEqual(await letters.zipWithUniqueId().collect(), expected);
});

test('zipPartitions pairs partitions of unlike lengths', async (t) => {
  const zipped = sc
    .parallelize([1, 2, 3, 4], 2)
    .zipPartitions(sc.parallelize(['a', 'b'], 2), (numbers, letters) => [
      [...numbers, ...letters].join(''),
    ]);
  t.deepEqual(await zipped.collect(), ['12a', '34b']);
});

test('fold uses its zero once in each partition, and once more to merge them', async (t) => {
  t.is(await sc.parallelize([1, 2, 3, 4], 3).fold(100, (a, b) => a + b), 410);
});
