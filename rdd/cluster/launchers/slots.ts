import { invalidConfig } from './settings/read-settings.js';
import type { ClusterSettings } from './settings/schema.js';
import { runCommand } from './shell/command.js';
import type { SlotGroup, WorkerSlot } from './shell/worker-slot.js';
import { slurmSlots } from './slurm.js';
import { sparkSlots } from './spark.js';
import { SshHosts } from './ssh/hosts.js';

/** Returns a slot with a unique name for every worker that a config lists. */
export function slotsOf(
  settings: ClusterSettings,
  warn: (message: string) => void,
): Required<SlotGroup> {
  const ssh = new SshHosts(settings, warn);
  const hosts = (settings.hosts ?? []).map((host): WorkerSlot => {
    if (typeof host === 'string') return ssh.slot({ host });
    if ('host' in host) return ssh.slot(host);
    const { command, name = command.join(' '), ...worker } = host;
    return { ...worker, name, open: async () => runCommand([...command, 'sh']) };
  });
  const kinds: SlotGroup[] = [{ slots: hosts, close: () => ssh.close() }];
  if (settings.slurm) kinds.push(slurmSlots(settings.slurm, process.env, warn));
  if (settings.spark) kinds.push(sparkSlots(settings.spark, warn));

  const taken = new Set<string>();
  const slots = kinds
    .flatMap((kind) => kind.slots)
    .map((slot) => {
      let name = slot.name;
      for (let copy = 2; taken.has(name); copy++) name = `${slot.name}#${copy}`;
      taken.add(name);
      return { ...slot, name };
    });
  const { minWorkers } = settings;
  if ((minWorkers ?? 1) > slots.length)
    throw invalidConfig([
      `minWorkers: is ${minWorkers}, but the config lists only ${slots.length}`,
    ]);
  return {
    slots,
    close: async () => void (await Promise.allSettled(kinds.map((kind) => kind.close?.()))),
  };
}
