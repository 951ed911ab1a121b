import test from 'ava';
import { Context } from 'rdd-ts';
import { sharedContext } from '../../support/context.js';

const sc = await sharedContext();

test('withLocal computes inside a task', async (t) => {
  const sums = sc
    .parallelize([3, 5], 2)
    .mapAsync((end) => Context.withLocal((local) => local.range(end).repartition(2).sum()));
  t.deepEqual(await sums.collect(), [3, 10]);
});

test('withLocal stops its context, also when the work throws', async (t) => {
  let escaped: Context;
  const failing = Context.withLocal((local) => {
    escaped = local;
    throw new Error('mine');
  });
  await t.throwsAsync(failing, { message: 'mine' });
  await t.throwsAsync(escaped.range(3).count(), { message: /has been stopped/ });
  await t.throwsAsync(Context.withLocal(undefined), { message: /needs a function/ });
});

test('partitionBy with readOnly gives views of the shuffled bytes, and otherwise copies', async (t) => {
  const isView = (context: Context, readOnly: boolean) =>
    context
      .parallelize([[0, new Float64Array(100_000).fill(7)]], 1)
      .partitionBy(2, undefined, { readOnly })
      .mapPartitions((pairs) =>
        Array.from(pairs, ([, array]) => [array[999], array.buffer.byteLength > array.byteLength]),
      )
      .first();
  t.deepEqual(await isView(sc, true), [7, true]);
  t.deepEqual(await isView(sc, false), [7, false]);
  t.deepEqual(await Context.withLocal((local) => isView(local, true)), [7, true]);
});
