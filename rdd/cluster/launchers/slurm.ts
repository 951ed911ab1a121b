import type { SlurmSettings } from './settings/schema.js';
import { runCommand } from './shell/command.js';
import { memoryBudgetOf, type SlotGroup, type WorkerSlot } from './shell/worker-slot.js';

const MIB = 2 ** 20;

/** What one worker gets, and the arguments of `srun` that ask for it. */
interface WorkerResources {
  cores: number;
  memory?: number;
  args: string[];
}

/** Expands Slurm's notation: `8(x2),4` is 8, 8 and 4. */
function cpusPerNode(list: string): number[] {
  return [...list.matchAll(/(\d+)(?:\(x(\d+)\))?/g)].flatMap(([, cpus, times = '1']) =>
    Array<number>(Number(times)).fill(Number(cpus)),
  );
}

/**
 * Assigns the workers to the allocation's nodes in turn, and divides each node's resources among
 * its workers.
 */
function divideAllocation(settings: SlurmSettings, env: NodeJS.ProcessEnv): WorkerResources[] {
  const nodes = cpusPerNode(env.SLURM_JOB_CPUS_PER_NODE ?? '1');
  const workers = settings.workers ?? nodes.length;
  return Array.from({ length: workers }, (_, worker) => {
    const node = worker % nodes.length;
    const together = Math.ceil((workers - node) / nodes.length);
    const mib = Number(env.SLURM_MEM_PER_NODE) || Number(env.SLURM_MEM_PER_CPU) * nodes[node];
    return {
      cores: settings.cores ?? Math.max(1, Math.floor(nodes[node] / together)),
      memory: settings.memory ?? (mib ? (mib * MIB) / together : undefined),
      // Without --overlap the step would wait for the one in which the driver itself may run.
      args: ['--overlap', `--relative=${node}`, `--cpus-per-task=${nodes[node]}`],
    };
  });
}

function resourcesToRequest({ workers = 1, cores = 1, memory }: SlurmSettings): WorkerResources[] {
  const args = [`--cpus-per-task=${cores}`];
  if (memory) args.push(`--mem=${Math.ceil(memory / MIB)}M`);
  return Array<WorkerResources>(workers).fill({ cores, memory, args });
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
  const shares = env.SLURM_JOB_ID ? divideAllocation(settings, env) : resourcesToRequest(settings);
  // Without --unbuffered, Slurm holds output back until a line ends.
  const srun = ['srun', '--job-name=rdd-ts', '--nodes=1', '--ntasks=1', '--unbuffered'];
  const slots = shares.map(({ cores, memory, args }, index): WorkerSlot => {
    const name = `slurm-${index + 1}`;
    return {
      name,
      cores,
      memory: memoryBudgetOf(memory),
      node: settings.node,
      scratch: settings.scratch,
      nodeModules: settings.nodeModules,
      queued: true,
      async open() {
        const shell = runCommand([...srun, ...args, ...(settings.args ?? []), 'sh']);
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
