import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import type { PageState, TaskRow } from '#rdd/monitor/page/client/page-state.js';
import { startLoopbackCluster } from '../../../scripts/cluster-demo/loopback.js';
import { tempFolder } from '../../support/folder.js';
import { outputOf, RDD } from '../../support/processes.js';

// A window of 400 plants is too large for one task, so the fit is spread over the hosts.
const FLAGS =
  '--plants 400 --days 31 --test-days 2024-03-31 --no-tune --methods dencast,avg --json';
const KILLER = 'test/e2e/programs/programs/kill-in-propagation.ts';

function savedJobPage(path: string): PageState {
  const [, state] = /<script id="run"[^>]*>(.*?)<\/script>/s.exec(readFileSync(path, 'utf8'));
  return JSON.parse(state);
}

/** The tasks of the jobs that ran the rounds. Later jobs have those rounds in their lineage too. */
function propagationTasks({ rdds, jobs, stages, tasks }: PageState): TaskRow[] {
  const rounds = [...rdds.keys()].filter((at) => rdds[at].label.startsWith('propagation'));
  const ran = rounds.map((round) => jobs.find(({ graph }) => graph.includes(round)).id);
  const own = stages.filter((stage) => ran.includes(stage.jobs[0])).map(({ id }) => id);
  return tasks.filter(({ stage, outcome }) => own.includes(stage) && outcome === 'done');
}

test('the example prints the same errors on the demo cluster with a worker killed in propagation', async (t) => {
  const folder = tempFolder(t);
  const { config, stop } = await startLoopbackCluster(folder);
  t.teardown(stop);
  const errorsOf = async (program: string[], env: NodeJS.ProcessEnv = {}): Promise<object[]> => {
    const command = [...RDD, 'run', ...program, ...FLAGS.split(' ')];
    const { results } = JSON.parse(await outputOf(t, command, { env: { ...process.env, ...env } }));
    return results.map(({ seconds: _, ...errors }) => errors);
  };

  const page = join(folder, 'run.html');
  const [local, recovered] = await Promise.all([
    errorsOf(['examples/dencast.ts']),
    errorsOf([KILLER, '--cluster', config], { RDD_UI: page }),
  ]);
  t.is(local.length, 2);
  t.deepEqual(recovered, local);

  // The job page is the witness that the worker took part in propagation, and was lost before its end.
  const run = savedJobPage(page);
  const lost = run.workers.filter(({ outcome }) => outcome === 'lost');
  t.is(lost.length, 1);
  const finished = propagationTasks(run);
  t.true(finished.some(({ worker }) => worker === lost[0].id));
  t.true(finished.some(({ start }) => start > lost[0].end));
});
