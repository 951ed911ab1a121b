import { existsSync } from 'node:fs';
import { ClusterError } from '../../../errors.js';
import { invalidConfig } from '../settings/read-settings.js';
import type { ClusterSettings, SshHostSettings } from '../settings/schema.js';
import { unlessAborted } from '../shell/waiting.js';
import type { Shell, WorkerSlot } from '../shell/worker-slot.js';
import { DroppedLogins } from './dropped-logins.js';
import { ChangedKeyError, knownKeys, needsCertificate } from './known-hosts.js';
import { HandshakeError, LoginRefusedError, login, type SshConnection } from './login.js';
import { openSession } from './session.js';
import { hasSystemSsh, systemShell } from './system.js';
import { parseDestination, resolveTarget, type SshTarget } from './target.js';

/** Names the setting that keeps the ssh2 package from reaching `target`, if there is one. */
function systemSshReason(target: SshTarget | undefined): string | undefined {
  if (!target) return undefined;
  if (target.systemSshSetting) return target.systemSshSetting;
  return needsCertificate(target) ? 'a host certificate' : systemSshReason(target.jump);
}

/** Whether known_hosts names a certificate authority for `target` or for one of its jump hosts. */
function hasAuthority(target: SshTarget | undefined): boolean {
  if (!target) return false;
  return (
    knownKeys(target).some(({ marker }) => marker === '@cert-authority') ||
    hasAuthority(target.jump)
  );
}

/** The SSH hosts of one cluster. They share the connections to their jump hosts. */
export class SshHosts {
  readonly #settings: ClusterSettings;
  readonly #warn: (message: string) => void;
  readonly #jumps = new Map<string, Promise<SshConnection>>();
  readonly #dropped = new DroppedLogins();
  readonly #closing = new AbortController();

  constructor(settings: ClusterSettings, warn: (message: string) => void) {
    if (settings.sshConfig && !existsSync(settings.sshConfig))
      throw invalidConfig([`sshConfig: ${settings.sshConfig} does not exist`]);
    this.#settings = settings;
    this.#warn = warn;
  }

  /** Returns the slot for one host of the config, without contacting the host. */
  slot({ host, user, port, identityFile, address, ...worker }: SshHostSettings): WorkerSlot {
    const parsed = parseDestination(host);
    const given = { ...parsed, user: user ?? parsed.user, port: port ?? parsed.port, identityFile };
    const target = resolveTarget(given, this.#settings);
    const bracketed = given.alias.includes(':') ? `[${given.alias}]` : given.alias;
    // Behind a jump host or a forwarded port, the name may mean another machine to the peers.
    const direct = !target.jump && !target.systemSshSetting && target.port === 22;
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

  async #open(target: SshTarget, signal: AbortSignal): Promise<Shell> {
    const system = (): Promise<Shell> =>
      this.#dropped.retry(() => systemShell(target, this.#settings, signal), signal);
    const systemSshSetting = systemSshReason(target);
    if (systemSshSetting) {
      if (hasSystemSsh()) return system();
      throw new ClusterError(
        `Its SSH settings use ${systemSshSetting}, which needs the ssh command. Install OpenSSH's client.`,
      );
    }
    try {
      return await openSession(await this.#login(target, signal), signal);
    } catch (error) {
      if (!hasSystemSsh()) throw error;
      if (error instanceof HandshakeError) return system();
      // The system's ssh may log in through Kerberos, a hardware key, a certificate in the agent
      // or an open master connection, and a valid host certificate outweighs a stale key.
      const mayBeCertified = error instanceof ChangedKeyError && hasAuthority(target);
      if (!(error instanceof LoginRefusedError || mayBeCertified)) throw error;
      // If it fails too, our own error is the more helpful one.
      return system().catch(() => Promise.reject(error));
    }
  }

  async #login(target: SshTarget, signal: AbortSignal): Promise<SshConnection> {
    const through = target.jump && (await unlessAborted(this.#jump(target.jump), signal));
    return this.#dropped.retry(() => login(target, { through, warn: this.#warn, signal }), signal);
  }

  #jump(target: SshTarget): Promise<SshConnection> {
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
