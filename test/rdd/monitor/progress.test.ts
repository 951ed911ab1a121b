import test from 'ava';
import { ConsoleProgressBar } from '#rdd/monitor/progress.js';

function halfDone(t, isTTY) {
  const screen = { isTTY, columns: 60, text: '', write: (text) => (screen.text += text) };
  process.env.TERM = 'xterm';
  const progress = new ConsoleProgressBar(screen);
  t.teardown(() => progress.close());
  progress.onEvent({ kind: 'stageStarted', stageId: 3, tasks: 2, node: { operator: 'count' } });
  progress.onEvent({ kind: 'taskSucceeded', attempt: { stageId: 3, partition: 0 } });
  progress.draw();
  return { screen, progress };
}

test('a terminal gets a bar, which is erased when the job ends', (t) => {
  const { screen, progress } = halfDone(t, true);
  t.regex(screen.text, /█{12}[^█]*░{12}.* 1\/2 stage 3 count\n$/);
  progress.onEvent({ kind: 'jobEnded' });
  t.true(screen.text.endsWith('\x1b[1A\x1b[0J'));
});

test('a file gets plain lines, and no repeats', (t) => {
  const { screen, progress } = halfDone(t, false);
  progress.draw();
  progress.onEvent({ kind: 'jobEnded' });
  t.is(screen.text, 'stage 3 (count): 1/2 tasks\n');
});
