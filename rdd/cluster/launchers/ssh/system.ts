import { existsSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { delimiter, join } from 'node:path';
import type { Settings } from '../schema.js';
import type { Target } from './target.js';

/** Whether this machine has an `ssh` command. */
export function hasSystemSsh(): boolean {
  return (process.env.PATH ?? '').split(delimiter).some((bin) => existsSync(join(bin, 'ssh')));
}

/** `ssh` finds ~/.ssh through /etc/passwd, and we through $HOME. */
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
export function systemSshCommand(target: Target, settings: Settings): string[] {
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
