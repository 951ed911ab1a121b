import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startDaemon } from '../../../scripts/cluster-demo/daemon.js';
import { onceEmpty } from '../../support/processes.js';

/**
 * Starts a controller on the first host and a node of `cpus` CPUs on the others. Returns the
 * clients' variables. Nodes of several CPUs bind their tasks.
 */
export async function startSlurm(driver, [controller, ...nodes], folder, cpus = 1) {
  // Without authentication, which is safe only because the network has no way in.
  const config = `ClusterName=test
SlurmctldHost=${controller.name}
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/${cpus > 1 ? 'affinity' : 'none'}
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=sched_interval=1
DefMemPerCPU=1024
StateSaveLocation=/var/tmp
SlurmdSpoolDir=/var/tmp
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=${nodes.map(({ name }) => name)} CPUs=${cpus} RealMemory=4096
PartitionName=main Nodes=ALL Default=YES
`;
  const variables = (parent) => {
    mkdirSync(join(parent, 'slurm'));
    writeFileSync(join(parent, 'slurm/slurm.conf'), config);
    writeFileSync(join(parent, 'slurm/cgroup.conf'), 'CgroupPlugin=cgroup/v1\n');
    return { SLURM_CONF: join(parent, 'slurm/slurm.conf') };
  };
  const serve = (host, program, ready) =>
    startDaemon(host.inside(`/usr/sbin/${program}`, '-D'), ready, variables(host.folder));
  await serve(controller, 'slurmctld', /Running as primary/);
  await Promise.all(nodes.map((node) => serve(node, 'slurmd', /slurmd started/)));

  const env = variables(folder);
  const ask = (...command) =>
    driver.run('env', `SLURM_CONF=${env.SLURM_CONF}`, ...command).match(/.+/g) ?? [];
  await onceEmpty(() => ask('sinfo', '-hNo', '%t').filter((state) => state !== 'idle'));
  return { env, ask };
}
