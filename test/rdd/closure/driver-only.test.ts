import test from 'ava';
import { sharedContext } from '../../support/context.js';

const sc = await sharedContext({ cores: 1 });

class Job {
  constructor(factor, context) {
    this.factor = factor;
    this.numbers = context?.range(3);
  }
  run(fn = (n) => n * this.factor) {
    return (this.numbers ?? sc.range(3)).map(fn).collect();
  }
  countOrZero() {
    try {
      return sc.defaultParallelism;
    } catch {
      return 0;
    }
  }
}

test('a class travels although it names the context or holds an RDD', async (t) => {
  t.deepEqual(await new Job(5).run(), [0, 5, 10]);
  t.deepEqual(await new Job(2, sc).run(), [0, 2, 4]);
});

test('a task that does use the context fails, even if it catches the error', async (t) => {
  const job = new Job(1);
  const message = /A task used a Context.*A context lives on the driver/;
  await t.throwsAsync(
    job.run(() => job.run()),
    { message },
  );
  await t.throwsAsync(
    job.run(() => job.countOrZero()),
    { message },
  );
  t.deepEqual(await job.run(), [0, 1, 2]);
  t.throws(() => job.run(() => sc.version), { name: 'SerializationError' });
});
