import { existsSync, readFileSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { dirname, join } from 'node:path';
import { globSync } from 'tinyglobby';
import { ClusterError, messageOf } from '../../../errors.js';
import { localPath } from '../settings/read-settings.js';

/** Keywords that only the system's `ssh` can honour, unless they are set to `none` or `no`. */
const SYSTEM_SSH_KEYWORDS = [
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
const SUPPORTED_KEYWORDS = [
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
  'NoHostAuthenticationForLocalhost',
  'ConnectTimeout',
] as const;
const KEYWORDS = new Map(
  [...SYSTEM_SSH_KEYWORDS, ...SUPPORTED_KEYWORDS].map((name) => [name.toLowerCase(), name]),
);
const SYSTEM_CONFIG = '/etc/ssh/ssh_config';
const MAX_INCLUDE_DEPTH = 16;
const WORD = /(?:\\.|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|\S)+/g;

/** What the SSH config files say about one host. */
export interface HostOptions {
  values: Partial<Record<(typeof SUPPORTED_KEYWORDS)[number], string[]>>;
  /** A setting that applies, or may apply, and that only the system's `ssh` can honour. */
  systemSshSetting?: string;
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
    return new RegExp(`^${literal.replaceAll('*', '.*').replaceAll('?', '.')}$`).test(name);
  });
  return hits.length > 0 && !hits.some((pattern) => pattern.startsWith('!'));
}

/**
 * The keyword of a line in lower case, then its arguments. The ssh-config package is not used: it
 * knows no Include, runs the programs of `Match exec`, and reads quotes otherwise than `ssh` does.
 */
function wordsOf(line: string): string[] {
  const [, keyword, rest = ''] = /^\s*(\w+)\s*=?(.*)/.exec(line) ?? [];
  const words = [...rest.matchAll(WORD)].map(([word]) => word);
  const comment = words.findIndex((word) => word.startsWith('#'));
  const unquoted = words.slice(0, comment < 0 ? undefined : comment).map((word) =>
    word.replace(/\\(["'\\ ])|(["'])((?:\\.|(?!\2).)*)\2/g, (_, escaped, _quote, inner) => {
      return escaped ?? inner.replace(/\\(["'\\])/g, '$1');
    }),
  );
  return keyword ? [keyword.toLowerCase(), ...unquoted] : [];
}

/**
 * Evaluates `file`, or else the user's and the system's config. A keyword's first value wins. As in
 * `ssh`, `Match final` anywhere asks for a second pass, in which `Host` matches the real host name.
 */
export function hostOptions(alias: string, user: string | undefined, file?: string): HostOptions {
  const values: Record<string, string[] | undefined> = user ? { User: [user] } : {};
  let systemSshSetting: string | undefined;
  let wantsFinalPass = false;
  let finalHost: string | undefined;
  const hostName = (): string => values.HostName?.[0].replaceAll('%h', alias) ?? alias;

  function matches(words: string[]): Applies {
    const subjects: Record<string, string | undefined> = {
      host: hostName(),
      originalhost: alias,
      user: values.User?.[0] ?? localUser(),
      localuser: localUser(),
    };
    const isFinal = finalHost !== undefined;
    const flags: Record<string, boolean> = { all: true, final: isFinal, canonical: isFinal };
    const outcomes = new Set<Applies>();
    for (let at = 0; at < words.length; at++) {
      const negated = words[at].startsWith('!');
      const criterion = words[at].replace(/^!/, '').toLowerCase();
      if (criterion === 'final') wantsFinalPass = true;
      let holds: boolean | undefined = flags[criterion];
      if (holds === undefined) {
        const [subject, patterns] = [subjects[criterion], words[++at]?.split(',')];
        const fold = (name: string): string =>
          /host$/.test(criterion) ? name.toLowerCase() : name;
        if (subject !== undefined && patterns)
          holds = matchesPatterns(patterns.map(fold), fold(subject));
      }
      outcomes.add(holds === undefined ? 'maybe' : holds === negated ? 'no' : 'yes');
    }
    return (['no', 'maybe'] as const).find((outcome) => outcomes.has(outcome)) ?? 'yes';
  }

  function set(keyword: string, words: string[], applies: Applies): void {
    if (keyword === 'IdentityFile' ? values[keyword]?.includes(words[0]) : values[keyword]) return;
    if (keyword === 'HostName' && finalHost !== undefined) return;
    // Whichever of ProxyJump and ProxyCommand comes first disables the other.
    if (keyword.startsWith('Proxy') && (values.ProxyJump || values.ProxyCommand)) return;
    if (applies === 'maybe') systemSshSetting ??= `${keyword} under a Match condition`;
    else values[keyword] = [...(values[keyword] ?? []), ...words];
    if (SYSTEM_SSH_KEYWORDS.includes(keyword) && !/^(none|no)$/i.test(words[0]))
      systemSshSetting ??= keyword;
  }

  function read(path: string, outer: Applies, folder: string, depth: number): void {
    let applies = outer;
    for (const [keyword, ...words] of linesOf(path).map(wordsOf)) {
      if (keyword === 'host') {
        applies = matchesPatterns(words, finalHost ?? alias) ? outer : 'no';
      } else if (keyword === 'match') {
        const inner = matches(words);
        applies = inner === 'yes' || outer === 'no' ? outer : inner;
      } else if (keyword === 'include' && depth < MAX_INCLUDE_DEPTH) {
        // A file is read even where it does not apply, because it may ask for the final pass.
        for (const included of words.flatMap((word) => filesMatching(localPath(word, folder)))) {
          read(included, applies, folder, depth + 1);
        }
      } else if (applies !== 'no' && KEYWORDS.has(keyword) && words.length > 0) {
        set(KEYWORDS.get(keyword) as string, words, applies);
      }
    }
  }

  function readAll(): void {
    const own = join(homedir(), '.ssh');
    for (const path of file ? [file] : [join(own, 'config')].filter(existsSync)) {
      read(path, 'yes', own, 0);
    }
    if (!file && existsSync(SYSTEM_CONFIG)) read(SYSTEM_CONFIG, 'yes', dirname(SYSTEM_CONFIG), 0);
  }

  readAll();
  if (wantsFinalPass) {
    finalHost = hostName().toLowerCase();
    readAll();
  }
  return { values, systemSshSetting };
}

function linesOf(path: string): string[] {
  try {
    return readFileSync(path, 'utf8').split(/\r?\n/);
  } catch (error) {
    throw new ClusterError(`Cannot read the SSH config ${path} (${messageOf(error)}).`);
  }
}

function filesMatching(pattern: string): string[] {
  const wildcard = pattern.search(/[*?[]/);
  if (wildcard < 0) return [pattern].filter(existsSync);
  const cut = pattern.lastIndexOf('/', wildcard) + 1;
  const options = { cwd: pattern.slice(0, cut), absolute: true, expandDirectories: false };
  return globSync(pattern.slice(cut), options).sort();
}
