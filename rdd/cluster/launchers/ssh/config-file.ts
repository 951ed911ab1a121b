import { existsSync, readFileSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { join } from 'node:path';
import { type Line, LineType, parse } from 'ssh-config';
import { globSync } from 'tinyglobby';
import { localPath } from '../settings.js';

/** Keywords that only the system's `ssh` can honour, unless they are set to `none` or `no`. */
const FOREIGN = [
  'ProxyCommand',
  'CertificateFile',
  'PKCS11Provider',
  'KnownHostsCommand',
  'RevokedHostKeys',
  'CanonicalizeHostname',
  'VerifyHostKeyDNS',
  'BindAddress',
  'BindInterface',
];
const HONOURED = [
  'HostName',
  'User',
  'Port',
  'IdentityFile',
  'IdentitiesOnly',
  'IdentityAgent',
  'ProxyJump',
  'HostKeyAlias',
  'UserKnownHostsFile',
  'GlobalKnownHostsFile',
  'StrictHostKeyChecking',
  'HashKnownHosts',
  'ConnectTimeout',
] as const;
const KEYWORDS = new Map([...FOREIGN, ...HONOURED].map((name) => [name.toLowerCase(), name]));
const MAX_INCLUDE_DEPTH = 16;

/** What the SSH config files say about one host. */
export interface HostOptions {
  values: Partial<Record<(typeof HONOURED)[number], string[]>>;
  /** A setting that applies, or may apply, and that only the system's `ssh` can honour. */
  foreign?: string;
}

/** Whether a block applies. `maybe` is for conditions that only `ssh` can decide. */
type Applies = 'yes' | 'no' | 'maybe';

/** The name of the user that runs the driver. */
export function localUser(): string {
  try {
    return userInfo().username;
  } catch {
    // A container's user may have no entry in /etc/passwd.
    return process.env.USER ?? '';
  }
}

/** OpenSSH's pattern lists: `*` and `?` are wildcards, and a match after `!` vetoes the rest. */
export function matchesPatterns(patterns: string[], name: string): boolean {
  const hits = patterns.filter((pattern) => {
    const literal = pattern.replace(/^!/, '').replace(/[.+^${}()|[\]\\]/g, '\\$&');
    return new RegExp(`^${literal.replaceAll('*', '.*').replaceAll('?', '.')}$`, 'i').test(name);
  });
  return hits.length > 0 && !hits.some((pattern) => pattern.startsWith('!'));
}

/**
 * Evaluates `file`, or else the user's and the system's config, as `ssh` does: the first value of a
 * keyword wins. The parser's own `compute` knows no Include and runs programs, so it is not used.
 */
export function hostOptions(alias: string, user: string | undefined, file?: string): HostOptions {
  const values: Record<string, string[] | undefined> = user ? { User: [user] } : {};
  let foreign: string | undefined;

  function matches(words: string[]): Applies {
    const subjects: Record<string, string | undefined> = {
      host: values.HostName?.[0].replaceAll('%h', alias) ?? alias,
      originalhost: alias,
      user: values.User?.[0] ?? localUser(),
      localuser: localUser(),
    };
    let result: Applies = 'yes';
    for (let at = 0; at < words.length; at++) {
      const negated = words[at].startsWith('!');
      const criterion = words[at].replace(/^!/, '').toLowerCase();
      const patterns = /^(all|final|canonical)$/.test(criterion) ? [] : words[++at]?.split(',');
      const subject = subjects[criterion];
      if (criterion === 'all' && !negated) continue;
      if (subject === undefined || !patterns) result = 'maybe';
      else if (matchesPatterns(patterns, subject) === negated) return 'no';
    }
    return result;
  }

  function set(keyword: string, words: string[], applies: Applies): void {
    if (keyword !== 'IdentityFile' && values[keyword]) return;
    // Of these two, the one that comes first shuts the other out.
    if (keyword.startsWith('Proxy') && (values.ProxyJump || values.ProxyCommand)) return;
    if (applies === 'maybe') foreign ??= `${keyword} under a Match condition`;
    else values[keyword] = [...(values[keyword] ?? []), ...words];
    if (FOREIGN.includes(keyword) && !/^(none|no)$/i.test(words[0])) foreign ??= keyword;
  }

  function walk(lines: Line[], applies: Applies, folder: string, depth: number): void {
    for (const line of lines) {
      if (line.type !== LineType.DIRECTIVE) continue;
      const param = line.param.toLowerCase();
      const words = Array.isArray(line.value) ? line.value.map(({ val }) => val) : [line.value];
      if ('config' in line) {
        const named = matchesPatterns(words, alias) ? 'yes' : 'no';
        const inner = param === 'match' ? matches(words) : named;
        if (inner !== 'no') walk(line.config, inner === 'yes' ? applies : inner, folder, depth);
      } else if (param === 'include' && depth < MAX_INCLUDE_DEPTH) {
        for (const path of words.flatMap((word) => filesMatching(localPath(word, folder)))) {
          read(path, applies, folder, depth + 1);
        }
      } else if (KEYWORDS.has(param)) {
        set(KEYWORDS.get(param) as string, words, applies);
      }
    }
  }

  function read(path: string, applies: Applies, folder: string, depth: number): void {
    let lines: Line[] = [];
    try {
      lines = parse(readFileSync(path, 'utf8'));
    } catch {
      foreign ??= `the content of ${path}`;
    }
    walk(lines, applies, folder, depth);
  }

  const own = join(homedir(), '.ssh');
  for (const path of file ? [file] : [join(own, 'config')].filter(existsSync)) {
    read(path, 'yes', own, 0);
  }
  if (!file && existsSync('/etc/ssh/ssh_config')) read('/etc/ssh/ssh_config', 'yes', '/etc/ssh', 0);
  return { values, foreign };
}

function filesMatching(pattern: string): string[] {
  const wildcard = pattern.search(/[*?[]/);
  if (wildcard < 0) return [pattern].filter(existsSync);
  const cut = pattern.lastIndexOf('/', wildcard) + 1;
  const options = { cwd: pattern.slice(0, cut), absolute: true, expandDirectories: false };
  return globSync(pattern.slice(cut), options).sort();
}
