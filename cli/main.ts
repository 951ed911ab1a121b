#!/usr/bin/env node
import { prelaunchWorker } from '../rdd/internal/index.js';
import { rddCommand } from './commands.js';
import { exitQuietlyOnClosedPipe, reportFailure } from './failure.js';

/** The commands that start a context. `rdd run` starts its worker once it has read its flags. */
const RUNS_JOBS = ['describe', 'compare', 'forecast', 'fit', 'predict'];
const NO_LOCAL_WORKER = /^(--cluster|--help|-h)(=|$)/;

const args = process.argv.slice(2);
const needsWorker =
  RUNS_JOBS.includes(args[0]) && args.length > 1 && !args.some((arg) => NO_LOCAL_WORKER.test(arg));
// The worker boots while the command's code loads.
if (needsWorker && !process.env.RDD_CLUSTER) prelaunchWorker();
exitQuietlyOnClosedPipe();
rddCommand(args[0])
  .then((rdd) => rdd.parseAsync(args, { from: 'user' }))
  .catch(reportFailure);
