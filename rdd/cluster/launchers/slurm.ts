import type { SlurmSettings } from './settings/schema.js';
import { runCommand } from './shell/command.js';
import type { Grant, SlotGroup, WorkerSlot } from './shell/worker-slot.js';

const MIB = 2 ** 20;

const SRUN = [
  ...['srun', '--job-name=rdd-ts', '--nodes=1', '--ntasks=1'],
  // Without this, Slurm holds output back until a line ends.
  '--unbuffered',
  // The steps of `sbatch --export=NONE` would have no PATH or HOME to find Node by.
  '--export=ALL',
];

/** Variables that `srun` takes for options, and that would alter a worker's streams or binding. */
const HARMFUL = /^SLURM_(LABELIO|STD(IN|OUT|ERR)MODE|(CPU|MEM)_BIND.*)$/;
/** Those that describe the tasks of the current job or step, and would shrink a worker's step. */
const ABOUT_TASKS =
  /^(SLURM|SRUN)_((CPUS|TRES)_PER_TASK|NTASKS_PER_.*|DISTRIBUTION|EXACT|EXCLUSIVE)$/;

/** What one worker gets, and the arguments of `srun` that ask for it. */
interface Request {
  grant: Grant;
  args: string[];
}

/** Counts the nodes in Slurm's notation for their CPUs: `8(x2),4` is three. */
function countNodes(cpus: string): number {
  return cpus.split(',').reduce((sum, run) => sum + Number(/\(x(\d+)/.exec(run)?.[1] ?? 1), 0);
}

/**
 * Assigns the workers to the allocation's nodes in turn. Each step gets all that the job has on its
 * node, which the workers there divide.
 */
function stepRequests(settings: SlurmSettings, env: NodeJS.ProcessEnv): Request[] {
  const nodes = countNodes(env.SLURM_JOB_CPUS_PER_NODE ?? '1');
  const { workers = nodes, memory, args: own = [] } = settings;
  // The driver may run in a step too. Without these, a worker's would wait for its CPUs or be
  // refused its memory. Slurm allows only one way of asking for memory.
  const sharing = ['--overlap', ...(own.some((arg) => /^--mem-per/.test(arg)) ? [] : ['--mem=0'])];
  return Array.from({ length: workers }, (_, worker) => {
    const node = worker % nodes;
    return {
      grant: { memory, sharedBy: Math.ceil((workers - node) / nodes) },
      args: [...sharing, '--cpu-bind=none', `--relative=${node}`],
    };
  });
}

function jobRequests({ workers = 1, cores = 1, memory }: SlurmSettings): Request[] {
  const args = [`--cpus-per-task=${cores}`];
  if (memory) args.push(`--mem=${Math.ceil(memory / MIB)}M`);
  return Array<Request>(workers).fill({ grant: { cores, memory }, args });
}

/**
 * Returns slots that each run one `srun`: as a step of the current allocation, or else as a job of
 * its own.
 */
export function slurmSlots(
  settings: SlurmSettings,
  env: NodeJS.ProcessEnv,
  warn: (message: string) => void,
): SlotGroup {
  const { cores, node, scratch, nodeModules, args: own = [] } = settings;
  const requests = env.SLURM_JOB_ID ? stepRequests(settings, env) : jobRequests(settings);
  const unset = Object.keys(env)
    .filter((name) => HARMFUL.test(name) || (env.SLURM_JOB_ID && ABOUT_TASKS.test(name)))
    .map((name) => [name, undefined]);
  const slots = requests.map(({ grant, args }, index): WorkerSlot => {
    const name = `slurm-${index + 1}`;
    return {
      ...{ name, cores, node, scratch, nodeModules, grant },
      async open() {
        const command = [...SRUN, ...args, ...own, '/bin/sh'];
        const shell = runCommand(command, { env: Object.fromEntries(unset) });
        shell.errors.on('data', (text) => {
          const job = /job (\d+) queued and waiting/.exec(String(text))?.[1];
          if (job) warn(`${name} is waiting in Slurm's queue as job ${job}.`);
        });
        return shell;
      },
    };
  });
  return { slots };
}
