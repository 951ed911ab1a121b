import test from 'ava';
import { narrow, shuffle, source } from '../../../bench/simulation/programs.js';
import { runLargeJob, runSchedules } from '../../../bench/simulation/schedules.js';
import { scripted } from './scripted.js';

test('random fault schedules keep the answer, end, redo only lost work and leave no state', (t) => {
  const { faults, done, cancelled, spent } = runSchedules(400);
  // Each kind of ending must really occur, or the run proves little.
  t.true(faults > 1000 && done > 500 && cancelled > 20 && spent > 20);
});

test('a job on many workers survives the loss of some', (t) => {
  const { launches } = runLargeJob(100, 5000, 5);
  t.true(launches > 5000 && launches < 5500);
});

test('a late success from a worker that was declared lost is ignored', (t) => {
  const { send, succeed, submit } = scripted([1, 1]);
  const [first] = submit(0, source(1)).launched;
  const [second] = send({ kind: 'workerLost', worker: first.worker, message: '' }).launched;
  t.is(second.number, 1);
  t.deepEqual(succeed(first).of('accept'), []);
  t.is(succeed(second).of('jobDone').length, 1);
});

test('many readers that miss one block cause one recomputation', (t) => {
  const { send, succeed, submit, blockOf } = scripted([8]);
  const [writer] = submit(0, shuffle([source(1)], 6)).launched;
  const fault = { kind: 'unreadable', block: blockOf(writer), message: '' };
  const [reader, ...others] = succeed(writer).launched;
  const [again] = send({ kind: 'failed', attempt: reader.id, fault }).launched;
  t.is(again.node, writer.node);
  t.deepEqual(send({ kind: 'failed', attempt: others.pop().id, fault }).launched, []);
  succeed(again);
  // Reports about the old copy that arrive after the new one is made do not condemn it.
  const launched = others.flatMap(
    ({ id }) => send({ kind: 'failed', attempt: id, fault }).launched,
  );
  t.deepEqual(
    launched.map(({ job }) => job),
    [0, 0, 0, 0],
  );
});

test('cancelling a job leaves running a stage that another job shares', (t) => {
  const { send, succeed, submit } = scripted([4]);
  const shared = shuffle([source(1)], 1);
  const [writer] = submit(0, narrow([shared])).launched;
  t.deepEqual(submit(1, narrow([shared])).launched, []);
  t.deepEqual(send({ kind: 'abort', job: 0, reason: '' }).of('kill'), []);
  t.deepEqual(
    succeed(writer).launched.map(({ job }) => job),
    [1],
  );
});

test('a task waits a moment for the worker that holds its partition', (t) => {
  const { send, succeed, submit } = scripted([1, 1]);
  const cached = Object.assign(source(1), { storage: { level: 'memory' } });
  const [maker] = submit(0, cached).launched;
  succeed(maker);
  t.is(submit(1, narrow([cached])).launched[0].worker, maker.worker);
  t.deepEqual(submit(2, narrow([cached])).launched, []);
  t.not(send({ kind: 'tick' }, 1000).launched[0].worker, maker.worker);
});

test('a straggler gets one copy on another worker, and the loser is killed', (t) => {
  const { send, succeed, submit } = scripted([1, 1]);
  const [fast, slow] = submit(0, source(2)).launched;
  succeed(fast);
  t.deepEqual(send({ kind: 'tick' }, 1000).launched, []);
  const [copy] = send({ kind: 'tick' }, 3000).launched;
  t.like(copy, { partition: slow.partition, worker: fast.worker, number: 1 });
  t.deepEqual(succeed(copy).of('kill'), [{ kind: 'kill', attempt: slow }]);
});

test('a task with effects gets no speculative copy', (t) => {
  const { send, succeed, submit } = scripted([1, 1]);
  succeed(submit(0, Object.assign(source(2), { hasEffects: true })).launched[0]);
  t.deepEqual(send({ kind: 'tick' }, 60_000).launched, []);
});

test('a worker on which tasks fail that succeed elsewhere is excluded', (t) => {
  const { send, succeed, submit } = scripted([1, 1]);
  const pending = submit(0, source(30)).launched;
  const exclusions = [];
  let afterwards = 0;
  for (const attempt of pending) {
    const fault = { kind: 'error', message: 'a bad disk' };
    const { of, launched } =
      attempt.worker === 1
        ? send({ kind: 'failed', attempt: attempt.id, fault })
        : succeed(attempt);
    exclusions.push(...of('workerExcluded'));
    if (exclusions.length > 0) afterwards += launched.filter(({ worker }) => worker === 1).length;
    pending.push(...launched);
  }
  t.deepEqual(exclusions, [{ kind: 'workerExcluded', worker: 1 }]);
  t.is(afterwards, 0);
  t.is(pending.filter(({ worker }) => worker === 2).length, 30);
});
