import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { delimiter, join } from 'node:path';
import { ClusterError } from '../../../errors.js';
import { quote } from '../host/script.js';
import type { ClusterSettings } from '../settings/schema.js';
import { runCommand } from '../shell/command.js';
import { tailOf, unlessAborted } from '../shell/waiting.js';
import type { Shell } from '../shell/worker-slot.js';
import { ConnectionDroppedError } from './dropped-logins.js';
import { ownKeys, unknownKeyError } from './known-hosts.js';
import type { SshTarget } from './target.js';

/** What `ssh` says when the other side hangs up before its greeting, or even before that of `ssh`. */
const DROPPED = /(exchange_identification|banner exchange): .*(closed|reset|Broken pipe)/;
/** It says the same when its jump host or proxy fails for good, but after one of these. */
const LASTING =
  /Permission denied|verification failed|open failed|not found|No such file|resolve hostname|connect to host|Unable to negotiate/;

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

/** The options that keep `ssh` from trusting a key that we would refuse as changed. */
function hostKeyOptions(target: SshTarget, settings: ClusterSettings): string[] {
  const isKnown = ownKeys(target).length > 0;
  // With a setting that only `ssh` understands, the host may have another name than we think.
  const isCertain = !target.systemSshSetting;
  // An older `ssh` takes a key of another type than those on file for a new one.
  const acceptsNew = target.acceptNew && !(isKnown && isCertain);
  const options = [`StrictHostKeyChecking=${acceptsNew ? 'accept-new' : 'yes'}`];
  if (isKnown || target.acceptNew) options.push('NoHostAuthenticationForLocalhost=no');
  if (homeIsMoved() || settings.knownHosts)
    options.push(pathOption('UserKnownHostsFile', target.knownHostsFiles));
  if (settings.knownHosts && isCertain) options.push('GlobalKnownHostsFile=/dev/null');
  return options;
}

/** The command by which the system's `ssh` logs in to `target`. It never prompts. */
function sshCommand(target: SshTarget, settings: ClusterSettings, flags: string[]): string[] {
  const { alias, user, port, identityFile } = target.given;
  const moved = homeIsMoved();
  const ownConfig = [join(homedir(), '.ssh', 'config')].find(existsSync) ?? 'none';
  const config = settings.sshConfig ?? (moved ? ownConfig : undefined);
  const identityFiles = moved ? target.identityFiles : identityFile ? [identityFile] : [];
  const options = [
    'BatchMode=yes',
    ...hostKeyOptions(target, settings),
    `ConnectTimeout=${Math.ceil(target.timeoutMs / 1000)}`,
    'ServerAliveInterval=10',
    'ClearAllForwardings=yes',
    'RemoteCommand=none',
    // An open master connection is used, but none is left behind.
    'ControlMaster=no',
    ...identityFiles.map((file) => pathOption('IdentityFile', [file])),
  ];
  return [
    ...['ssh', '-T', '-x', '-a', ...flags],
    ...(config ? ['-F', config] : []),
    ...(user ? ['-l', user] : []),
    ...(port ? ['-p', String(port)] : []),
    ...options.flatMap((option) => ['-o', option]),
    ...['--', alias],
  ];
}

/**
 * Starts `ssh` with a shell on `target`. ProxyJump passes none of our options on to the `ssh` of a
 * jump host, so each gets a ProxyCommand instead. Its text is in a variable, because `ssh` and the
 * user's shell would each misread its quotes.
 */
function startSsh(target: SshTarget, settings: ClusterSettings, flags: string[]): Shell {
  const env: NodeJS.ProcessEnv = {};
  function commandFor(host: SshTarget, more: string[], depth: number): string[] {
    if (!host.jump || host.systemSshSetting) return sshCommand(host, settings, [...flags, ...more]);
    const name = `RDD_SSH_JUMP_${depth}`;
    const forward = ['-W', `[${host.hostname}]:${host.port}`];
    env[name] = commandFor(host.jump, forward, depth + 1)
      .map(quote)
      .join(' ');
    const proxy = `ProxyCommand=/bin/sh -c 'eval "exec $${name}"'`;
    return sshCommand(host, settings, [...flags, ...more, '-o', proxy]);
  }
  return runCommand([...commandFor(target, [], 1), 'sh'], { env });
}

/** Resolves once the host's shell has answered. Rejects with all that `ssh` said if it does not. */
async function logIn(shell: Shell, signal: AbortSignal): Promise<Shell> {
  const stderr = tailOf(shell.errors);
  shell.input.on('error', () => {}).write('echo\n');
  const answered = once(shell.output, 'readable').then(() => shell.output.readableLength > 0);
  const outcome = Promise.race([answered, shell.ended.then(() => false)]);
  if (await unlessAborted(outcome, signal).catch(() => false)) return shell;
  shell.destroy();
  await shell.ended;
  signal.throwIfAborted();
  const Kind =
    DROPPED.test(stderr()) && !LASTING.test(stderr()) ? ConnectionDroppedError : ClusterError;
  throw new Kind(`The ssh command could not log in: ${stderr()}`);
}

/** Gets a shell on `target` through the system's `ssh`. */
export async function systemShell(
  target: SshTarget,
  settings: ClusterSettings,
  signal: AbortSignal,
): Promise<Shell> {
  const run = (...flags: string[]): Promise<Shell> =>
    logIn(startSsh(target, settings, flags), signal);
  try {
    return await run();
  } catch (error) {
    const unknown = /host key is known for (\S+)/.exec(String(error));
    if (!unknown) throw error;
    // Only a verbose ssh tells the fingerprint of a key that it does not know.
    return run('-v').catch((verbose) => {
      const shown = [...String(verbose).matchAll(/Server host key: (\S+ \S+)/g)].at(-1);
      throw shown ? unknownKeyError({ ...target, keyName: unknown[1] }, shown[1]) : error;
    });
  }
}
