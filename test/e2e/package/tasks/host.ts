// Reports what a task sees of its host.
import { existsSync, readFileSync } from 'node:fs';
import { Context } from 'rdd-ts';

const program = process.argv[1];
const commandLine = (pid: number): string => readFileSync(`/proc/${pid}/cmdline`, 'utf8');

await using sc = await Context.start({ progress: false, env: ['TOKEN'] });
const report = sc.range(1).map(() => ({
  seesProgram: existsSync(program),
  token: process.env.TOKEN,
  showsToken: [process.pid, process.ppid].some((pid) =>
    commandLine(pid).includes(`${process.env.TOKEN}`),
  ),
  locale: process.env.LC_ALL ?? '',
}));
console.log(JSON.stringify(await report.first()));
