import { text } from 'node:stream/consumers';
import { Command } from 'commander';
import * as mllib from '../../mllib/index.js';
import * as rdd from '../../rdd/index.js';
import { addExamples } from '../examples.js';
import type { CommonFlags } from '../flags.js';
import { registerLoaders } from '../program/run.js';
import { prompt } from '../shell/prompt.js';
import { Session } from '../shell/session.js';
import { parseWhole } from '../values.js';

/** Text of several lines, such as a plan, is easier to read without its quotes. */
function show(value: unknown): void {
  if (typeof value === 'string' && value.includes('\n')) console.log(value);
  else if (value !== undefined) console.dir(value, { customInspect: true, depth: 4 });
}

/** `rdd shell` */
export function command(): Command {
  const shell = new Command('shell')
    .option('--cluster <file>', 'run on the hosts of this cluster.config.json')
    .option('--seed <n>', 'the value of the variable seed', parseWhole, 0)
    .option('--ui', 'serve a live job page on this machine')
    .action(async ({ cluster, seed, ui }: CommonFlags) => {
      await using sc = await rdd.Context.start({ ...(cluster && { cluster }), ...(ui && { ui }) });
      await registerLoaders();
      const session = await Session.open({ ...rdd, ...mllib, sc, seed }, show);
      if (!process.stdin.isTTY) return await session.runProgram(await text(process.stdin));
      const cores = sc.workers.reduce((sum, worker) => sum + worker.cores, 0);
      console.error(
        `rdd-ts ${sc.version}. sc has ${cores} cores, and the library is in scope. Try: await sc.range(100).sum()`,
      );
      await prompt(session, sc);
      // A timer or a server that an entry has left behind must not keep the shell open.
      await sc.stop();
      process.exit();
    });
  return addExamples(shell, 'rdd shell --cluster cluster.config.json', 'rdd shell < job.ts');
}
