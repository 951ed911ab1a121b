import { existsSync } from 'node:fs';
import { homedir, hostname } from 'node:os';
import { ClusterError } from '../../../errors.js';
import { localPath } from '../settings/read-settings.js';
import type { ClusterSettings } from '../settings/schema.js';
import { hostOptions, localUser } from './config-file.js';

const DEFAULT_KEYS = ['id_ed25519', 'id_ecdsa', 'id_rsa'].map((name) => `~/.ssh/${name}`);
const USER_KNOWN_HOSTS = ['~/.ssh/known_hosts', '~/.ssh/known_hosts2'];
const GLOBAL_KNOWN_HOSTS = ['/etc/ssh/ssh_known_hosts', '/etc/ssh/ssh_known_hosts2'];
const CONNECT_TIMEOUT_S = 15;
const MAX_JUMPS = 8;

const isNone = (value: string): boolean => value.toLowerCase() === 'none';
const isYes = (value = ''): boolean => /^(yes|true)$/i.test(value);

/** A host as the user named it. */
export interface Destination {
  alias: string;
  user?: string;
  port?: number;
  identityFile?: string;
}

/** Everything that a login needs, from the cluster config, then the SSH config, then defaults. */
export interface SshTarget {
  given: Destination;
  hostname: string;
  port: number;
  user: string;
  identityFiles: string[];
  identitiesOnly: boolean;
  /** The socket of the agent. */
  agent?: string;
  /** The name under which known_hosts lists the host. */
  keyName: string;
  /** For a host on another port than 22, its name without the port. */
  portlessKeyName?: string;
  /** The files of trusted host keys. New keys are added to the first. */
  knownHostsFiles: string[];
  acceptNew: boolean;
  hashNew: boolean;
  /** Whether a host that is reached at a loopback address needs no key on file. */
  trustsLoopback: boolean;
  timeoutMs: number;
  /** The host through which this one is reached. */
  jump?: SshTarget;
  /** A setting that only the system's `ssh` can honour. */
  systemSshSetting?: string;
}

/** Splits `[ssh://][user@]host[:port]`. An IPv6 address needs brackets only before a port. */
export function parseDestination(text: string): Destination {
  const bare = text.replace(/^ssh:\/\//, '');
  const at = bare.lastIndexOf('@');
  const rest = bare.slice(at + 1);
  const [, alias = rest, port] =
    /^\[(.+)\](?::(\d+))?$/.exec(rest) ?? /^([^:]+):(\d+)$/.exec(rest) ?? [];
  return { alias, user: at > 0 ? bare.slice(0, at) : undefined, port: port ? +port : undefined };
}

/**
 * Resolves the settings for logging in to `given`. For a host inside a ProxyJump chain, `hops`
 * replaces its own ProxyJump.
 */
export function resolveTarget(
  given: Destination,
  settings: Pick<ClusterSettings, 'sshConfig' | 'knownHosts' | 'acceptNewHostKeys'>,
  hops?: string[],
  depth = 0,
): SshTarget {
  const { alias } = given;
  if (depth > MAX_JUMPS) {
    throw new ClusterError(
      `The ProxyJump settings for ${alias} form a loop. Give the jump host "ProxyJump none".`,
    );
  }
  const { values, systemSshSetting } = hostOptions(alias, given.user, settings.sshConfig);
  const one = (keyword: keyof typeof values): string | undefined => values[keyword]?.[0];
  const host = one('HostName')?.replaceAll('%h', alias) ?? alias;
  const port = given.port ?? Number(one('Port') ?? 22);
  const user = one('User') ?? localUser();

  const tokens: Record<string, string | number | undefined> = {
    '%': '%',
    d: homedir(),
    h: host,
    i: process.getuid?.(),
    k: one('HostKeyAlias') ?? alias,
    L: hostname().split('.')[0],
    l: hostname(),
    n: alias,
    p: port,
    r: user,
    u: localUser(),
  };
  const expand = (text: string): string =>
    text.replace(/%(.)|\$\{(\w+)\}/g, (whole, token, variable) =>
      String((token ? tokens[token] : process.env[variable]) ?? whole),
    );
  const paths = (list: string[]): string[] =>
    list.map((path) => (isNone(path) ? '/dev/null' : localPath(expand(path), '.')));

  const identityFiles = paths(values.IdentityFile ?? (given.identityFile ? [] : DEFAULT_KEYS));
  if (given.identityFile) identityFiles.unshift(given.identityFile);
  const agent = one('IdentityAgent') ?? 'SSH_AUTH_SOCK';
  const agentVariable = /^(?:\$(\w+)|(SSH_AUTH_SOCK))$/.exec(agent);

  const proxyJump = one('ProxyJump') ?? 'none';
  const chain = hops ?? (isNone(proxyJump) ? [] : expand(proxyJump).split(','));
  const before = chain.length > 1 ? chain.slice(0, -1) : undefined;
  const last = chain.at(-1);
  const jump = last
    ? resolveTarget(parseDestination(last), settings, before, depth + 1)
    : undefined;
  const certificate = identityFiles.map((file) => `${file}-cert.pub`).find(existsSync);

  return {
    given,
    hostname: host,
    port,
    user,
    identityFiles,
    identitiesOnly: isYes(one('IdentitiesOnly')),
    agent: agentVariable
      ? process.env[agentVariable[1] ?? agentVariable[2]]
      : paths([agent].filter((path) => path !== 'none'))[0],
    keyName: (one('HostKeyAlias') ?? (port === 22 ? host : `[${host}]:${port}`)).toLowerCase(),
    portlessKeyName: one('HostKeyAlias') || port === 22 ? undefined : host.toLowerCase(),
    knownHostsFiles: settings.knownHosts
      ? [settings.knownHosts]
      : paths([
          ...(values.UserKnownHostsFile ?? USER_KNOWN_HOSTS),
          ...(values.GlobalKnownHostsFile ?? GLOBAL_KNOWN_HOSTS),
        ]),
    acceptNew:
      settings.acceptNewHostKeys ??
      /^(accept-new|no|off|false)$/i.test(one('StrictHostKeyChecking') ?? ''),
    hashNew: isYes(one('HashKnownHosts')),
    trustsLoopback: isYes(one('NoHostAuthenticationForLocalhost')) && !one('HostKeyAlias'),
    timeoutMs: (Number(one('ConnectTimeout')) || CONNECT_TIMEOUT_S) * 1000,
    jump,
    systemSshSetting:
      systemSshSetting ??
      jump?.systemSshSetting ??
      (certificate && `the certificate ${certificate}`),
  };
}
