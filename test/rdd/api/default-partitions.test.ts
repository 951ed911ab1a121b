import test from 'ava';
import { Context } from 'rdd-ts';
import { ownContext } from '../../support/context.js';

/** Spark's example of a transitive closure, on a chain of 12 edges. */
function closure(sc, rounds) {
  let paths = sc.parallelize(
    Array.from({ length: 12 }, (_, i) => [i, i + 1]),
    2,
  );
  const reversed = paths.map(([a, b]) => [b, a]);
  for (let round = 0; round < rounds; round++)
    paths = paths
      .union(paths.join(reversed).map(([, [z, x]]) => [x, z]))
      .distinct()
      .cache();
  return paths;
}

test.serial('shuffles follow defaultParallelism', async (t) => {
  const sc = await ownContext(t, { cores: 1, defaultParallelism: 3 });
  const paths = closure(sc, 11);
  t.deepEqual([paths.getNumPartitions(), await paths.count()], [3, (13 * 12) / 2]);
  const pairs = sc.range(0, 9, 1, 7).map((n) => [n, n]);
  const counts = [sc.range(9), pairs.sortByKey(), pairs.groupByKey(), pairs.groupByKey(5)];
  t.deepEqual(
    counts.map((rdd) => rdd.getNumPartitions()),
    [3, 3, 3, 5],
  );
  await t.throwsAsync(Context.start({ defaultParallelism: 0 }), { message: /defaultParallelism/ });
});

test.serial('without it, partitions that keep growing get a warning', async (t) => {
  const { write } = process.stderr;
  t.teardown(() => (process.stderr.write = write));
  let printed = '';
  process.stderr.write = (chunk) => (printed += chunk);
  await Context.withLocal((sc) => {
    for (const count of [1, 2, 4, 8, 16, 32, 64]) sc.range(0, 9, 1, count).distinct().distinct();
    t.is(printed, '');
    t.is(closure(sc, 5).getNumPartitions(), 64);
  });
  t.regex(printed, /^warning: The number of partitions keeps growing.*defaultParallelism.*\n$/);
});
