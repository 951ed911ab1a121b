import { existsSync } from 'node:fs';
import { Command, Option } from 'commander';
import { printable } from '../../rdd/internal/common.js';
import { type Diagnosis, diagnose, displayPath } from '../../rdd/internal/index.js';
import { addExamples } from '../examples.js';
import { printJson, printLine, printNote, printTable } from '../print.js';

const HEADER = ['host', 'login', 'node', 'cores', 'memory', 'scratch', 'peers reach it'];

const gib = (bytes?: number): string | undefined =>
  bytes === undefined ? undefined : `${(bytes / 2 ** 30).toFixed(1)} GiB`;

function peersCell({ reachedBy = [], relayedTo = [] }: Diagnosis): string | undefined {
  if (reachedBy.length === 0) return relayedTo.length > 0 ? 'by relay' : undefined;
  return relayedTo.length > 0 ? `by relay from ${relayedTo.join(', ')}` : 'directly';
}

/** Lists the workers that do not get their host's cores and half of its memory. */
function printUnusualWorkers(hosts: Diagnosis[]): void {
  const unusual = hosts.filter(
    ({ cores, memory = 0, threads, budget }) =>
      threads !== undefined && (threads !== cores || budget !== Math.floor(memory / 2)),
  );
  if (unusual.length === 0) return;
  printLine('');
  printTable(
    ['worker', 'threads', 'budget'],
    unusual.map(({ host, threads, budget }) => [host, threads, gib(budget)]),
  );
}

function print(hosts: Diagnosis[]): void {
  printTable(
    HEADER,
    hosts.map((host) => [
      host.host,
      host.login ? 'ok' : 'failed',
      host.nodeVersion,
      host.cores,
      gib(host.memory),
      host.scratch && `${gib(host.scratchFree)} free in ${host.scratch}`,
      peersCell(host),
    ]),
  );
  printUnusualWorkers(hosts);
  for (const { host, problem } of hosts) {
    if (problem) printLine(`\n${host}: ${problem.split(/\r?\n/).map(printable).join('\n  ')}`);
  }
  if (hosts.some(({ relayedTo }) => relayedTo?.length)) {
    printLine(
      '\nRelayed data passes through this machine, which works but is slower. For direct ' +
        'connections, open a range of TCP ports between the hosts and give it as "peerPorts", or ' +
        'set each host\'s "address".',
    );
  }
}

function readsCell({ path }: Diagnosis): string | undefined {
  if (!path) return undefined;
  if (path.problem) return 'no';
  if (!path.route) return 'nothing to read';
  return path.route === 'direct' ? 'directly' : 'through the driver';
}

function printAccess(hosts: Diagnosis[], path: string): void {
  printLine(`\n${printable(displayPath(path))}`);
  printTable(
    ['host', 'reads it', 'files'],
    hosts.map((host) => [host.host, readsCell(host), host.path?.files]),
  );
  const hostsByCause = new Map<string, string[]>();
  for (const { host, path: access } of hosts) {
    const cause = access?.problem ?? access?.reason;
    if (cause) hostsByCause.set(cause, [...(hostsByCause.get(cause) ?? []), host]);
  }
  for (const [cause, names] of hostsByCause)
    printLine(`\n${names.join(', ')}: ${printable(cause)}`);
}

/** `rdd doctor [PATH]` */
export function command(): Command {
  const doctor = new Command('doctor')
    .argument('[path]', 'also say which hosts can read this file, folder, glob or URL')
    .addOption(
      new Option('--cluster <file>', "the cluster's config")
        .env('RDD_CLUSTER')
        .default('cluster.config.json'),
    )
    .option('--json', 'print the findings as JSON')
    // Every command takes it, though nothing here is random.
    .addOption(new Option('--seed <n>').hideHelp())
    .action(async (path: string | undefined, flags: { cluster: string; json?: boolean }) => {
      // A path is worth checking on one machine too.
      const hasNoCluster =
        doctor.getOptionValueSource('cluster') === 'default' && !existsSync(flags.cluster);
      const config = path !== undefined && hasNoCluster ? undefined : flags.cluster;
      const hosts = await diagnose(config, (message) => printNote(`warning: ${message}`), path);
      if (flags.json) printJson({ hosts });
      else {
        print(hosts);
        if (path !== undefined) printAccess(hosts, path);
      }
      if (hosts.some((host) => host.problem || host.path?.problem)) process.exitCode = 1;
    });
  return addExamples(
    doctor,
    'rdd doctor --cluster cluster.config.json',
    'rdd doctor s3://bucket/readings/',
  );
}
