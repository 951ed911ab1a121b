import { parse } from 'node:path';
import { Command } from 'commander';
import { prelaunchWorker } from '../../rdd/internal/index.js';
import { addExamples } from '../examples.js';
import { mentions } from '../program/mentions.js';
import { parseWhole } from '../values.js';

/** The flags with a value that `Context.start` reads from the environment. */
const VARIABLES = new Map([
  ['--cluster', 'RDD_CLUSTER'],
  ['--resume', 'RDD_RESUME'],
]);

/** Flags that a program may also define. If it does, those after its name are passed on to it. */
const SHARED_FLAGS = ['--resume', '--profile'];

/** The shared flags among a program's arguments that are the program's own. */
function ownFlags(program: string, args: string[]): string[] {
  const given = args.slice(0, args.includes('--') ? args.indexOf('--') : undefined);
  return SHARED_FLAGS.filter(
    (flag) =>
      given.some((arg) => arg.split('=', 1)[0] === flag) && mentions(program, flag.slice(2)),
  );
}

/** Takes the flags for the context out of a program's arguments, and puts them in the environment. */
function takeContextFlags(program: string, args: string[], run: Command, own: string[]): string[] {
  const rest: string[] = [];
  for (let i = 0; i < args.length; i++) {
    const arg = args[i];
    if (arg === '--') return [...rest, ...args.slice(i + 1)];
    const [flag] = arg.split('=', 1);
    const variable = VARIABLES.get(flag);
    if (own.includes(flag)) rest.push(arg);
    else if (arg === '--ui') process.env.RDD_UI = '1';
    else if (arg === '--profile') process.env.RDD_PROFILE ||= `${parse(program).name}.cpuprofile`;
    else if (variable) {
      const path = arg === flag ? args[++i] : arg.slice(flag.length + 1);
      if (!path) run.error(`error: option '${flag}' argument missing`);
      process.env[variable] = path;
    } else rest.push(arg);
  }
  return rest;
}

/** `rdd run PROGRAM [args]` */
export function command(): Command {
  const run = new Command('run')
    .argument('<program>', "the program's file")
    .argument(
      '[args...]',
      "the program's own arguments; after --, --cluster, --resume, --ui and --profile too",
    )
    .option('--cluster <file>', "the cluster that the program's Context.start() uses")
    .option('--resume <folder>', 'keep checkpoints here, and reuse those of an earlier run')
    .option('--seed <n>', 'handed on to the program as --seed', parseWhole)
    .option('--ui', 'serve a live job page on this machine')
    .option('--profile', "write the workers' merged CPU profile to PROGRAM.cpuprofile")
    .passThroughOptions()
    .action(async (program: string, args: string[], { cluster, resume, seed, ui, profile }) => {
      const before = [
        ...(cluster === undefined ? [] : ['--cluster', cluster]),
        ...(resume === undefined ? [] : ['--resume', resume]),
        ...(ui ? ['--ui'] : []),
        ...(profile ? ['--profile'] : []),
      ];
      takeContextFlags(program, before, run, []);
      const own = ownFlags(program, args);
      for (const flag of own)
        console.error(
          `note: ${flag} goes to the program, whose code has that word. ` +
            `For rdd's own ${flag}, put it before the program's name. ` +
            'After --, it goes to the program without this note.',
        );
      const rest = [
        ...(seed === undefined ? [] : ['--seed', String(seed)]),
        ...takeContextFlags(program, args, run, own),
      ];
      if (!process.env.RDD_CLUSTER) prelaunchWorker();
      // This import comes last, so that the engine and the TypeScript loader load while the worker boots.
      const { runProgram } = await import('../program/run.js');
      await runProgram(program, rest);
    });
  return addExamples(run, 'rdd run wordcount.ts books/ --cluster cluster.config.json');
}
