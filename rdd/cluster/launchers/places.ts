import { ClusterError } from '../../errors.js';
import { runCommand } from './command.js';
import type { Place, Places } from './place.js';
import type { Settings } from './schema.js';
import { slurmPlaces } from './slurm.js';
import { sparkPlaces } from './spark.js';
import { SshHosts } from './ssh/hosts.js';

/** Every place that a config lists, each under a name of its own. */
export function placesOf(settings: Settings, warn: (message: string) => void): Required<Places> {
  const ssh = new SshHosts(settings, warn);
  const hosts = (settings.hosts ?? []).map((host): Place => {
    if (typeof host === 'string') return ssh.place({ host });
    if ('host' in host) return ssh.place(host);
    const { command, name = command.join(' '), ...worker } = host;
    return { ...worker, name, open: async () => runCommand([...command, 'sh']) };
  });
  const kinds: Places[] = [{ places: hosts, close: () => ssh.close() }];
  if (settings.slurm) kinds.push(slurmPlaces(settings.slurm, process.env, warn));
  if (settings.spark) kinds.push(sparkPlaces(settings.spark, warn));

  const taken = new Set<string>();
  const places = kinds
    .flatMap((kind) => kind.places)
    .map((place) => {
      let name = place.name;
      for (let copy = 2; taken.has(name); copy++) name = `${place.name}#${copy}`;
      taken.add(name);
      return { ...place, name };
    });
  if ((settings.minWorkers ?? 1) > places.length) {
    throw new ClusterError(
      `The cluster config is not valid:\n  minWorkers: is ${settings.minWorkers}, but the config ` +
        `lists only ${places.length}`,
    );
  }
  return {
    places,
    close: async () => void (await Promise.allSettled(kinds.map((kind) => kind.close?.()))),
  };
}
