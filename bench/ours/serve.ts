// Answers the harness, one JSON line for each of its lines. See harness/contestant.ts.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Context } from 'rdd-ts';
import type { Request } from '../harness/contestant.js';
import * as estimators from './estimators.js';
import * as h2o from './h2o.js';
import * as kernels from './kernels.js';
import type { Job, Outcome, Program } from './program.js';
import * as queries from './queries.js';
import { RECORD_PROGRAMS } from './records.js';
import * as shuffles from './shuffles.js';
import { tpch } from './tpch.js';

const PROGRAMS: Record<string, Program<never>> = {
  'trivial-jobs': shuffles.trivialJobs,
  'word-count': shuffles.wordCount,
  'reduce-by-key': shuffles.reduceByKey,
  join: shuffles.join,
  'sort-by-key': shuffles.sortByKey,
  ...RECORD_PROGRAMS,
  pagerank: shuffles.pageRank,
  kmeans: estimators.kMeans,
  linear: estimators.linear,
  logistic: estimators.logistic,
  mixture: estimators.mixture,
  boosting: estimators.boosting,
  dbscan: estimators.dbscan,
  dencast: estimators.dencast,
  'dencast-plants': estimators.dencastWithDefaults,
  'dencast-search': estimators.dencastSearch,
  csv: estimators.csv,
  'csv-group': queries.csvGroup,
  'parquet-group': queries.parquetGroup,
  'parquet-window': queries.parquetWindow,
  'jsonl-group': queries.jsonlGroup,
  'csv-join': queries.csvJoin,
  'h2o-group': h2o.group,
  'h2o-join': h2o.join,
  tpch,
  'nearest-kernel': kernels.nearest,
  'gram-kernel': kernels.gram,
};

async function serve(sc: Context): Promise<void> {
  let job: Job | undefined;
  let outcome: Outcome | undefined;
  for await (const line of createInterface({ input: process.stdin })) {
    const request: Request = JSON.parse(line);
    let reply = {};
    if (request.step === 'answer') reply = (await outcome?.answer()) ?? {};
    else if (request.step === 'run') {
      const start = performance.now();
      outcome = await job?.run();
      reply = { seconds: (performance.now() - start) / 1000 };
    } else {
      await outcome?.release?.();
      outcome = undefined;
      if (request.step === 'load') {
        await job?.release?.();
        job = await PROGRAMS[request.program](sc, request.input as never, request.partitions);
      }
      // As in the JVM, a collection lets the driver drop the shuffles that nothing refers to.
      globalThis.gc?.();
    }
    console.log(JSON.stringify(reply));
  }
}

/** Workers of one core each, behind SSH servers on loopback. */
async function serveOverSsh(workers: number): Promise<void> {
  const { startLoopbackCluster } = await import('../../scripts/cluster-demo/loopback.js');
  const folder = mkdtempSync(join(tmpdir(), 'rdd-bench-'));
  const servers = await startLoopbackCluster(folder);
  try {
    const hosts = JSON.parse(readFileSync(servers.config, 'utf8')).hosts.slice(0, workers);
    const cluster = { hosts, sshConfig: join(folder, 'ssh_config'), minWorkers: workers };
    await using sc = await Context.start({ cluster, progress: false });
    await serve(sc);
  } finally {
    await servers.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}

const cores = Number(process.argv[3]);
if (process.argv[2] === 'ssh') await serveOverSsh(cores);
else {
  const size = process.argv[2] === 'workers' ? { workers: cores, cores: 1 } : { cores };
  await using sc = await Context.start({ ...size, progress: false });
  await serve(sc);
}
