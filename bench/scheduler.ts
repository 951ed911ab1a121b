// The scheduler under simulated faults and at scale, and the rate at which a real driver runs tasks.
import { Context } from 'rdd-ts';
import { runLargeJob, runSchedules } from './simulation/schedules.js';

const SCHEDULES = 10_000;
const TASKS = 100_000;

const { faults, launches, done, cancelled, spent } = runSchedules(SCHEDULES);
console.log(
  `${SCHEDULES} simulated schedules, ${faults} faults, ${launches} attempts, no rule broken`,
);
console.log(
  `  jobs: ${done} right, ${cancelled} cancelled, ${spent} failed once their retries were spent`,
);

const large = runLargeJob(1000, TASKS, 20);
console.log(`1000 simulated workers, ${TASKS} tasks, 20 workers lost: ${large.launches} attempts`);
console.log(
  `  the scheduler alone: ${Math.round(large.launches / (large.busy / 1000))} tasks a second`,
);

await using sc = await Context.start({ workers: 2, cores: 4, progress: false });
const count = (tasks: number): Promise<number> =>
  sc
    .range(0, tasks, 1, tasks)
    .map((x) => x + 1)
    .count();
await count(TASKS / 10);
const before = process.cpuUsage();
const start = performance.now();
if ((await count(TASKS)) !== TASKS) throw new Error('The count is wrong.');
const { user, system } = process.cpuUsage(before);
console.log(
  `${TASKS} real tasks: ${Math.round(TASKS / ((performance.now() - start) / 1000))} a second with the workers on this machine`,
);
console.log(
  `  the driver: ${Math.round(TASKS / ((user + system) / 1e6))} tasks per second of its own CPU time`,
);
