import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { ClusterError } from '../../errors.js';
import { DialInServer } from './dial-in.js';
import { dialerScript } from './host/script.js';
import type { SparkSettings } from './settings/schema.js';
import { runCommand } from './shell/command.js';
import type { Shell, SlotGroup, WorkerSlot } from './shell/worker-slot.js';

const APPLICATION = fileURLToPath(new URL('spark-app.py', import.meta.url));
const LOOPBACK = /^(localhost|127\.[\d.]+|::1)$/;
/** The lines of Spark's log that say why an application ended. */
const FAILURE_LINE = /^rdd-ts: |^(?!\s).*(\bERROR\b|Error\b|Exception\b)/;
const MIB = 2 ** 20;
const DEFAULT_MEMORY_PER_CORE = 1024 * MIB;
/** Spark's default overhead, which the executor's JVM needs for itself. */
const JVM_OVERHEAD_MIB = 384;

function submitCommand(settings: SparkSettings): string[] {
  const { workers, cores = 1, master, args = [], driverHost = '' } = settings;
  const { memory = cores * DEFAULT_MEMORY_PER_CORE } = settings;
  const { SPARK_HOME } = process.env;
  const conf = {
    'spark.executor.instances': workers,
    'spark.executor.cores': cores,
    'spark.task.cpus': cores,
    'spark.cores.max': workers * cores,
    // The executor only waits. The worker's memory lies outside its heap.
    'spark.executor.memory': '512m',
    'spark.executor.memoryOverhead': `${Math.ceil(memory / MIB) + JVM_OVERHEAD_MIB}m`,
    'spark.dynamicAllocation.enabled': false,
    'spark.speculation': false,
    // A task fails only with its executor, and then it should always be placed again.
    'spark.task.maxFailures': 1_000_000,
  };
  return [
    settings.submit ?? (SPARK_HOME ? join(SPARK_HOME, 'bin', 'spark-submit') : 'spark-submit'),
    ...['--name', 'rdd-ts', '--deploy-mode', 'client', ...(master ? ['--master', master] : [])],
    ...Object.entries(conf).flatMap(([name, value]) => ['--conf', `${name}=${value}`]),
    ...args,
    ...[APPLICATION, String(workers), driverHost, String(JVM_OVERHEAD_MIB)],
  ];
}

/** Rejects when the application ends, with what its log gives as the reason. */
async function failureOf(application: Shell, warn: (message: string) => void): Promise<never> {
  const failureLines = new Set<string>();
  let last = '';
  let warned = false;
  for (const input of [application.output, application.errors]) {
    if (!input) continue;
    createInterface({ input }).on('line', (line) => {
      last = line.trim() || last;
      if (FAILURE_LINE.test(line) && failureLines.size < 5)
        failureLines.add(line.replace(/^rdd-ts: /, ''));
      if (warned || !line.includes('has not accepted any resources')) return;
      warned = true;
      warn('Spark has no room for the workers yet. Its UI shows the free cores and memory.');
    });
  }
  const cause = await application.ended;
  throw new ClusterError(`${cause}: ${[...failureLines].join('\n') || last}`);
}

/**
 * Returns slots in the executors of one Spark application, which the first launch submits. Each
 * executor connects back to the driver.
 */
export function sparkSlots(settings: SparkSettings, warn: (message: string) => void): SlotGroup {
  const { workers, cores, memory, node, scratch, nodeModules } = settings;
  const { driverHost = '', driverPort } = settings;
  const dialIn = new DialInServer();
  let listening: Promise<number> | undefined;
  let application: { process: Shell; failure: Promise<never> } | undefined;

  async function open(signal: AbortSignal): Promise<Shell> {
    listening ??= dialIn.listen(driverPort, LOOPBACK.test(driverHost) ? driverHost : undefined);
    const port = await listening;
    signal.throwIfAborted();
    if (!application) {
      const env = { RDD_SPARK_SCRIPT: dialerScript(dialIn.key, port, node) };
      const process = runCommand(submitCommand(settings), { env, killAfterMs: 10_000 });
      application = { process, failure: failureOf(process, warn) };
      // The next launch submits it again.
      application.failure.catch(() => (application = undefined));
    }
    return dialIn.next(application.failure, signal);
  }

  const worker = { cores, node, scratch, nodeModules, grant: { memory }, open };
  return {
    slots: Array.from(
      { length: workers },
      (_, i): WorkerSlot => ({ ...worker, name: `spark-${i + 1}` }),
    ),
    async close() {
      dialIn.close();
      application?.process.destroy();
      await application?.process.ended;
    },
  };
}
