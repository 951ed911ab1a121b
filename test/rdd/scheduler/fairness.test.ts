import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { narrow, shuffle, source } from '../../../bench/simulation/programs.js';
import { ownContext } from '../../support/context.js';
import { tempFolder } from '../../support/folder.js';
import { until } from '../../support/workers.js';
import { scripted } from './scripted.js';

const jobsOf = (attempts) => attempts.map(({ job }) => job);

/** Ends the oldest running attempt `count` times, and returns the attempts that start. */
function advance(succeed, running, count) {
  return Array.from({ length: count }, () => {
    const { launched } = succeed(running.shift());
    running.push(...launched);
    return launched;
  }).flat();
}

for (const [slots, longJobs] of [
  [[1], 1],
  [[2], 1],
  [[2], 10],
  [[4, 4, 4], 3],
]) {
  test(`a new one-task job gets the next of ${slots.join('+')} slots, behind ${longJobs} long`, (t) => {
    const { submit, succeed } = scripted(slots);
    const running = [];
    for (let job = 0; job < longJobs; job++) running.push(...submit(job, source(100)).launched);
    for (let job = longJobs; job < longJobs + 5; job++) {
      advance(succeed, running, 3);
      t.deepEqual(submit(job, source(1)).launched, []);
      const [tiny] = succeed(running.shift()).launched;
      t.is(tiny.job, job);
      running.push(...succeed(tiny).launched);
    }
  });
}

test('tasks that are tied to a worker or a host keep no other job waiting', (t) => {
  const onHost = source(80);
  onHost.lineage.dependenciesOf = () => [
    { kind: 'inline', chunks: [], placement: { host: 'host-1' } },
  ];
  const cached = Object.assign(source(80), { storage: { level: 'memory' } });
  for (const node of [onHost, cached]) {
    const { submit, succeed } = scripted([1]);
    advance(succeed, submit(0, node).launched, 80);
    const [long] = submit(1, narrow([node])).launched;
    submit(2, source(1));
    t.deepEqual(jobsOf(succeed(long).launched), [2]);
  }
});

test('two long jobs get half of the slots each', (t) => {
  const { submit, succeed } = scripted([4, 4]);
  const running = submit(0, source(200)).launched;
  submit(1, source(900));
  for (const count of [8, 1, 50]) {
    advance(succeed, running, count);
    t.deepEqual(jobsOf(running).sort(), [0, 0, 0, 0, 1, 1, 1, 1]);
  }
});

test('an endless stream of small jobs does not starve a long one', (t) => {
  const { submit, succeed } = scripted([1]);
  const running = submit(0, source(80)).launched;
  const started = [];
  for (let job = 1; job <= 90; job++) {
    submit(job, source(1));
    started.push(...advance(succeed, running, 1));
  }
  t.is(jobsOf(started).filter((job) => job === 0).length, 10);
});

test('a small job that shares a shuffle does not wait for the rest of a large job', (t) => {
  const { submit, succeed } = scripted([1]);
  const large = shuffle([source(80)], 1);
  const shared = shuffle([shuffle([source(2)], 1)], 1);
  const running = submit(0, narrow([large, shared])).launched;
  submit(1, narrow([shared]));
  t.is(advance(succeed, running, 4).at(-1).job, 1);
});

for (const [order, sizeOf] of Object.entries({
  equal: () => 20,
  growing: (job) => 20 + (job % 40),
  shrinking: (job) => 60 - (job % 40),
})) {
  test(`of 200 jobs of ${order} size, few hold a shuffle at the same time`, (t) => {
    const { submit, succeed } = scripted([8, 8]);
    const jobOfShuffle = new Map();
    const attempts = Array.from({ length: 200 }, (_, job) => {
      const node = shuffle([source(sizeOf(job))], 8);
      jobOfShuffle.set(node.lineage.parents[0], job);
      return submit(job, node).launched;
    }).flat();
    const holding = new Set();
    let most = 0;
    for (const attempt of attempts) {
      if (attempt.job === undefined) holding.add(jobOfShuffle.get(attempt.node));
      const { of, launched } = succeed(attempt);
      most = Math.max(most, holding.size);
      for (const { job } of of('jobDone')) holding.delete(job);
      attempts.push(...launched);
    }
    t.is(holding.size, 0);
    t.true(most <= 12, `${most} did`);
  });
}

test('stages are numbered in the order in which they can run', (t) => {
  const { submit, succeed } = scripted([1]);
  const running = submit(0, shuffle([shuffle([source(1)], 1)], 1)).launched;
  const attempts = [...running, ...advance(succeed, running, 3)];
  t.deepEqual(
    attempts.map(({ stageId }) => stageId),
    [0, 1, 2],
  );
});

test('on real workers, a one-task job ends while 80 tasks of a long job are queued', async (t) => {
  const sc = await ownContext(t, { cores: 2, speculation: false });
  const [started, gates] = [tempFolder(t), tempFolder(t)];
  const long = sc
    .range(0, 82, 1, 82)
    .mapPartitions(async ([task]) => {
      writeFileSync(`${started}/${task}`, '');
      while (!existsSync(`${gates}/${task}`) && !existsSync(`${gates}/all`)) await sleep(5);
      return [task];
    })
    .count();
  await until(() => readdirSync(started).length === 2);
  const tiny = sc
    .range(0, 1, 1, 1)
    .map(() => readdirSync(started).length)
    .collect();
  writeFileSync(`${gates}/0`, '');
  t.deepEqual(await tiny, [2]);
  writeFileSync(`${gates}/all`, '');
  t.is(await long, 82);
});
