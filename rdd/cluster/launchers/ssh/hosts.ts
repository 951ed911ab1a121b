import { existsSync } from 'node:fs';
import { ClusterError } from '../../../errors.js';
import type { Place, Shell } from '../place.js';
import type { Settings, SshHostSettings } from '../schema.js';
import { unlessAborted } from '../waiting.js';
import { knownKeys } from './known-hosts.js';
import { type Connection, LoginRefused, login } from './login.js';
import { openSession } from './session.js';
import { hasSystemSsh, systemShell } from './system.js';
import { parseDestination, resolveTarget, type Target } from './target.js';

/** What keeps ssh2 from reaching `target`, if anything. */
function obstacle(target: Target | undefined): string | undefined {
  if (!target) return undefined;
  const markers = knownKeys(target).map(({ marker }) => marker);
  const certified = markers.includes('@cert-authority') && !markers.includes(undefined);
  return target.foreign ?? (certified ? 'a host certificate' : obstacle(target.jump));
}

/** The SSH hosts of one fleet. They share the connections to their jump hosts. */
export class SshHosts {
  readonly #settings: Settings;
  readonly #warn: (message: string) => void;
  readonly #jumps = new Map<string, Promise<Connection>>();
  readonly #closing = new AbortController();

  constructor(settings: Settings, warn: (message: string) => void) {
    if (settings.sshConfig && !existsSync(settings.sshConfig)) {
      throw new ClusterError(
        `The cluster config is not valid:\n  sshConfig: ${settings.sshConfig} does not exist`,
      );
    }
    this.#settings = settings;
    this.#warn = warn;
  }

  place({ host, user, port, identityFile, address, ...worker }: SshHostSettings): Place {
    const parsed = parseDestination(host);
    const given = { ...parsed, user: user ?? parsed.user, port: port ?? parsed.port, identityFile };
    const target = resolveTarget(given, this.#settings);
    const bracketed = given.alias.includes(':') ? `[${given.alias}]` : given.alias;
    // Behind a jump host or a forwarded port, the name may mean another machine to the peers.
    const direct = !target.jump && !target.foreign && target.port === 22;
    return {
      ...worker,
      name: given.port ? `${bracketed}:${given.port}` : given.alias,
      address: address ?? (direct ? target.hostname : undefined),
      open: (signal) => this.#open(target, signal),
    };
  }

  async close(): Promise<void> {
    this.#closing.abort();
    for (const jump of await Promise.allSettled(this.#jumps.values())) {
      if (jump.status === 'fulfilled') jump.value.destroy();
    }
  }

  async #open(target: Target, signal: AbortSignal): Promise<Shell> {
    const system = (): Promise<Shell> => systemShell(target, this.#settings, signal);
    const foreign = obstacle(target);
    if (foreign) {
      if (hasSystemSsh()) return system();
      throw new ClusterError(
        `Its SSH settings use ${foreign}, which needs the ssh command. Install OpenSSH's client.`,
      );
    }
    try {
      return await openSession(await this.#login(target, signal), signal);
    } catch (error) {
      if (!(error instanceof LoginRefused && hasSystemSsh())) throw error;
      // Kerberos, hardware keys, certificates in the agent and open master connections show up
      // only now. If ssh is refused too, our message is the more helpful.
      return system().catch(() => Promise.reject(error));
    }
  }

  async #login(target: Target, signal: AbortSignal): Promise<Connection> {
    const through = target.jump && (await unlessAborted(this.#jump(target.jump), signal));
    return login(target, { through, warn: this.#warn, signal });
  }

  #jump(target: Target): Promise<Connection> {
    const key = JSON.stringify(target);
    let jump = this.#jumps.get(key);
    if (!jump) {
      jump = this.#login(target, this.#closing.signal);
      this.#jumps.set(key, jump);
      const forget = (): boolean => this.#jumps.delete(key);
      jump.then(({ ended }) => ended).then(forget, forget);
    }
    return jump;
  }
}
