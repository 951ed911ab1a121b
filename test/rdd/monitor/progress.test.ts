import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { stripVTControlCharacters } from 'node:util';
import { gzipSync } from 'node:zlib';
import test from 'ava';
import { TaskContext } from 'rdd-ts';
import stringWidth from 'string-width';
import { ConsoleProgressBar } from '#rdd/monitor/progress/console-progress-bar.js';
import { ownContext } from '../../support/context.js';
import { tempFolder } from '../../support/folder.js';
import { until } from '../../support/workers.js';

const NOTHING = { bytes: 0, expectedBytes: 0, rows: 0, expectedRows: 0 };
const MIB = 2 ** 20;
const SOURCE = readFileSync(new URL(import.meta.url), 'utf8').split('\n');
const lineOf = (mark) => SOURCE.findIndex((line) => line.endsWith(`// ${mark}`)) + 1;

process.env.TERM = 'xterm';

/** A monitor that is told of one stage, on a clock that the test sets. */
function scripted(t, { isTTY = false, tasks = 2, name = undefined, columns = 60 }) {
  const screen = { isTTY, columns, text: '', write: (text) => (screen.text += text) };
  let now = 0;
  const progress = new ConsoleProgressBar(screen, () => now);
  t.teardown(() => progress.close());
  const node = { operator: 'count', name };
  const attemptOf = (id, startedAt) => ({ id, stageId: 3, partition: id, startedAt });
  progress.onEvent({ kind: 'stageStarted', stageId: 3, job: 0, tasks, node });
  const at = (time, event) => {
    now = time;
    if (event) progress.onEvent(event);
  };
  return {
    at,
    screen,
    start: (id, time) => at(time, { kind: 'taskStarted', attempt: attemptOf(id, time) }),
    end: (id, startedAt, time) =>
      at(time, { kind: 'taskSucceeded', attempt: attemptOf(id, startedAt), input: NOTHING }),
    sample: (id, time, input) =>
      at(time, { kind: 'sampled', sample: { attempts: [[id, { ...NOTHING, ...input }]] } }),
    async drawn(time) {
      at(time);
      screen.text = '';
      await progress.draw();
      return screen.text;
    },
  };
}

for (const isTTY of [true, false]) {
  test.serial(`a short stage prints nothing to a ${isTTY ? 'terminal' : 'file'}`, async (t) => {
    const { start, drawn } = scripted(t, { isTTY });
    // The time for which a stage waits for its turn does not count.
    t.is(await drawn(50_000), '');
    start(0, 50_000);
    t.is(await drawn(50_900), '');
    t.regex(await drawn(53_000), /count: 0\/2 tasks\n$/);
  });
}

test.serial('a terminal gets a bar that fits, and is erased when the job ends', async (t) => {
  const name = '東京の\x1b[2J電力需要'.repeat(5);
  const { at, start, end, drawn, screen } = scripted(t, { isTTY: true, name });
  start(0, 0);
  end(0, 0, 5000);
  start(1, 5000);
  const line = stripVTControlCharacters(await drawn(5000));
  t.regex(line, /^█{5}░{5} count \(東京の \[2J.*…: 1\/2 tasks, 5 s left\n$/);
  t.true(stringWidth(line) < 60);
  at(6000, { kind: 'jobEnded', job: 0 });
  t.true(screen.text.endsWith('\x1b[1A\x1b[0J'));
});

test.serial('time left follows from the finished tasks and the slots in use', async (t) => {
  const { start, end, drawn } = scripted(t, { tasks: 10 });
  for (const id of [0, 1]) start(id, 0);
  for (const id of [0, 1]) end(id, 0, 20_000);
  for (const id of [2, 3]) start(id, 20_000);
  // Five rounds of 20 s end at 100 s.
  t.is(await drawn(25_000), 'count: 2/10 tasks, 1 min 15 s left\n');
  // Tasks that are stuck push the end further away.
  t.regex(await drawn(620_000), /, (\d\d min|\d h) .* left/);
});

test.serial('time left follows from the input read, beside a task that had none', async (t) => {
  const { start, end, sample, drawn } = scripted(t, {});
  for (const id of [0, 1]) start(id, 0);
  end(1, 0, 5);
  sample(0, 10_000, { bytes: 100 * MIB, expectedBytes: 400 * MIB });
  t.is(await drawn(10_000), 'count: 1/2 tasks, 100 MiB of 400 MiB, 30 s left\n');
  // A task that has read everything may go on for any time.
  sample(0, 40_000, { bytes: 400 * MIB, expectedBytes: 400 * MIB });
  t.is(await drawn(40_000), 'count: 1/2 tasks, 400 MiB\n');
});

test.serial('a file gets no repeats, and fewer lines as a stage goes on', async (t) => {
  const { start, sample, drawn } = scripted(t, {});
  start(0, 0);
  t.not(await drawn(3000), '');
  t.is(await drawn(9000), '');
  let lines = 0;
  for (let second = 10; second < 600; second++) {
    sample(0, 1000 * second, { rows: 1000 * second, expectedRows: 600_000 });
    if (await drawn(1000 * second)) lines++;
  }
  t.true(lines >= 10 && lines <= 16, `${lines} lines`);
});

/** A real context whose stderr is a wide terminal. `see` waits for a drawing that matches. */
async function onTerminal(t, options) {
  const { write, isTTY, columns } = process.stderr;
  const drawings = [];
  const capture = (text) => drawings.push(stripVTControlCharacters(text));
  Object.assign(process.stderr, { write: capture, isTTY: true, columns: 300 });
  t.teardown(() => Object.assign(process.stderr, { write, isTTY, columns }));
  const sc = await ownContext(t, { progress: true, speculation: false, ...options });
  const see = async (pattern) => {
    await until(() => drawings.some((text) => pattern.test(text))).catch(() =>
      t.fail(`${pattern} is not in ${drawings.findLast(Boolean)}`),
    );
    return pattern.exec(drawings.find((text) => pattern.test(text)));
  };
  return { sc, see, drawings };
}

/** Keeps its thread busy, as a long task does. */
function blockUntil(path) {
  while (!existsSync(path)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
}

test.serial("busy tasks show the user's line, their bytes or rows, and time left", async (t) => {
  const folder = tempFolder(t);
  const [file, gate] = [`${folder}/large.gz`, `${folder}/gate`];
  const half = () =>
    randomBytes(4 * MIB)
      .toString('base64')
      .replaceAll('A', '\n');
  writeFileSync(file, gzipSync(`${half()}\n-\n${half()}`, { level: 1 }));
  const { sc, see } = await onTerminal(t, {});
  const lines = sc.textFile(file, 1).keyBy((line) => line === '-' && blockUntil(gate));
  const shuffled = lines.keys().distinct(); // the shuffle
  const numbers = sc.range(0, 40_960, 1, 1).map((n) => n === 10_240 && blockUntil(gate));
  const jobs = Promise.all([
    shuffled.count(),
    numbers.setName('numbers').take(50_000), // the action
  ]);
  const [, line, read, size] = await see(
    /distinct at progress.test.ts:(\d+) \(.*large.gz\): 0\/1 tasks, (\S+) MiB of (\S+) MiB, \d+ s left/,
  );
  t.is(Number(line), lineOf('the shuffle'));
  t.is(Number(size), Number((statSync(file).size / MIB).toFixed(1)));
  t.true(read >= size / 2 && read <= size / 2 + 1.1);
  const action = `take at progress.test.ts:${lineOf('the action')}`;
  await see(new RegExp(`${action} \\(numbers\\): 0/1 tasks, 10.2K of 41K rows, \\d+ s left`));
  writeFileSync(gate, '');
  await jobs;
});

test.serial('the partitions of a resumable checkpoint are one stage', async (t) => {
  const folder = tempFolder(t);
  const { sc, see, drawings } = await onTerminal(t, { resume: `${folder}/kept` });
  const job = sc
    .range(0, 9, 1, 9)
    .map(() => TaskContext.get().partitionId >= 5 && blockUntil(`${folder}/gate`))
    .checkpoint() // the checkpoint
    .count();
  await see(new RegExp(`checkpoint at progress.test.ts:${lineOf('the checkpoint')}: 5/9 tasks`));
  t.true(drawings.every((text) => text.split('\n').length <= 2));
  writeFileSync(`${folder}/gate`, '');
  t.is(await job, 9);
});
