#!/usr/bin/env node
import { rddCommand } from './commands.js';
import { exitQuietlyOnClosedPipe, reportFailure } from './failure.js';

const args = process.argv.slice(2);
exitQuietlyOnClosedPipe();
rddCommand(args[0])
  .then((rdd) => rdd.parseAsync(args, { from: 'user' }))
  .catch(reportFailure);
