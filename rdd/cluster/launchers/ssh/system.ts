import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { delimiter, join } from 'node:path';
import { ClusterError } from '../../../errors.js';
import type { ClusterSettings } from '../settings/schema.js';
import { runCommand } from '../shell/command.js';
import { tailOf, unlessAborted } from '../shell/waiting.js';
import type { Shell } from '../shell/worker-slot.js';
import { unknownKeyError } from './known-hosts.js';
import type { SshTarget } from './target.js';

/** Whether this machine has an `ssh` command. */
export function hasSystemSsh(): boolean {
  return (process.env.PATH ?? '').split(delimiter).some((bin) => existsSync(join(bin, 'ssh')));
}

/**
 * Whether $HOME differs from the home folder in /etc/passwd. `ssh` finds ~/.ssh through the latter,
 * and we through $HOME.
 */
function homeIsMoved(): boolean {
  try {
    return userInfo().homedir !== homedir();
  } catch {
    return true;
  }
}

const pathOption = (keyword: string, paths: string[]): string =>
  `${keyword}=${paths.map((path) => `"${path.replace(/["\\]/g, '\\$&').replaceAll('%', '%%')}"`).join(' ')}`;

/** The command by which the system's `ssh` gives a shell on `target`. It never prompts. */
function sshCommand(target: SshTarget, settings: ClusterSettings): string[] {
  const { alias, user, port, identityFile } = target.given;
  const moved = homeIsMoved();
  const ownConfig = [join(homedir(), '.ssh', 'config')].find(existsSync) ?? 'none';
  const config = settings.sshConfig ?? (moved ? ownConfig : undefined);
  const identityFiles = moved ? target.identityFiles : identityFile ? [identityFile] : [];
  const options = [
    'BatchMode=yes',
    `StrictHostKeyChecking=${target.acceptNew ? 'accept-new' : 'yes'}`,
    `ConnectTimeout=${Math.ceil(target.timeoutMs / 1000)}`,
    'ServerAliveInterval=10',
    'ClearAllForwardings=yes',
    'RemoteCommand=none',
    // An open master connection is used, but none is left behind.
    'ControlMaster=no',
    ...identityFiles.map((file) => pathOption('IdentityFile', [file])),
  ];
  if (moved || settings.knownHosts) {
    options.push(pathOption('UserKnownHostsFile', target.knownHostsFiles));
  }
  return [
    ...['ssh', '-T', '-x', '-a'],
    ...(config ? ['-F', config] : []),
    ...(user ? ['-l', user] : []),
    ...(port ? ['-p', String(port)] : []),
    ...options.flatMap((option) => ['-o', option]),
    ...['--', alias, 'sh'],
  ];
}

/** Resolves once the host's shell has answered. Rejects with all that `ssh` said if it does not. */
async function logIn(command: string[], signal: AbortSignal): Promise<Shell> {
  const shell = runCommand(command);
  const stderr = tailOf(shell.errors);
  shell.input.on('error', () => {}).write('echo\n');
  const answered = once(shell.output, 'readable').then(() => shell.output.readableLength > 0);
  const outcome = Promise.race([answered, shell.ended.then(() => false)]);
  if (await unlessAborted(outcome, signal).catch(() => false)) return shell;
  shell.destroy();
  await shell.ended;
  signal.throwIfAborted();
  throw new ClusterError(`The ssh command could not log in: ${stderr()}`);
}

/** Gets a shell on `target` through the system's `ssh`. */
export async function systemShell(
  target: SshTarget,
  settings: ClusterSettings,
  signal: AbortSignal,
): Promise<Shell> {
  const [ssh, ...args] = sshCommand(target, settings);
  try {
    return await logIn([ssh, ...args], signal);
  } catch (error) {
    const unknown = /host key is known for (\S+)/.exec(String(error));
    if (!unknown) throw error;
    // Only a verbose ssh tells the fingerprint of a key that it does not know.
    return logIn([ssh, '-v', ...args], signal).catch((verbose) => {
      const shown = [...String(verbose).matchAll(/Server host key: (\S+ \S+)/g)].at(-1);
      throw shown ? unknownKeyError({ ...target, keyName: unknown[1] }, shown[1]) : error;
    });
  }
}
