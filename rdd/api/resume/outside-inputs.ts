// What tasks read besides their closures, as far as the driver can see it.
import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';
import { withRequiredPackages } from '../../closure/native-addons.js';
import { NpmPackage, packageRootOf } from '../../closure/npm-package.js';
import type { SentModule } from '../../closure/protocol.js';
import { hashedFiles } from '../../driver/package-service.js';

/** A file up to this size is taken for a script, and read. */
const LARGEST_SCRIPT = 4 << 20;

/** Names a version of a local file. Its `ctime` moves even when a tool restores the `mtime`. */
export function versionOf(path: string): string {
  const stats = isAbsolute(path) ? statSync(path, { throwIfNoEntry: false }) : undefined;
  return stats?.isFile() ? `${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}` : '';
}

function contentOf(path: string): Uint8Array | string {
  try {
    const stats = statSync(path);
    if (!stats.isFile()) return '';
    return stats.size <= LARGEST_SCRIPT ? readFileSync(path) : `${stats.size} ${stats.ctimeMs}`;
  } catch {
    // The word is not the path of a file that the driver can read.
    return '';
  }
}

/** The program of a `pipe`, and each file that its words name, also inside `sh -c '…'`. */
export function filesOfCommand(words: string[]): (Uint8Array | string)[] {
  const programs = (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, words[0]));
  const parts = words.flatMap((word) => [word, ...word.split(/[\s=|;&<>()'"]+/)]);
  return [...new Set([...programs, ...parts])]
    .map(contentOf)
    .filter((content) => content.length > 0);
}

/** The versions of these modules' packages, and every file of those that may read their own folders. */
export function packageFilesOf(modules: SentModule[]): string {
  const packageOf = ({ file }: SentModule): NpmPackage =>
    NpmPackage.at(packageRootOf(file) ?? file);
  const readers = new Set(modules.filter(({ readsFrom }) => readsFrom).map(packageOf));
  const files = [...readers].flatMap((reader) =>
    [...withRequiredPackages(reader)].map(hashedFiles),
  );
  const versions = modules.map((module) => packageOf(module).manifest.version);
  return createHash('sha256')
    .update(JSON.stringify([versions, files]))
    .digest('hex');
}

/**
 * Lists the environment variables that code may read: those whose names are in it. With
 * `mayComputeNames`, a use of `env` other than `env.NAME` may read any of them.
 */
export function variablesIn(code: Uint8Array | string, mayComputeNames: boolean): string[] {
  const bytes =
    typeof code === 'string'
      ? Buffer.from(code)
      : Buffer.from(code.buffer, code.byteOffset, code.length);
  // The shell sets `_` to the command that it runs, and nearly all code has that character.
  const names = Object.keys(process.env).filter((name) => name !== '_');
  for (
    let at = bytes.indexOf('env');
    mayComputeNames && at >= 0;
    at = bytes.indexOf('env', at + 1)
  ) {
    // In packed bytes, A3 starts a text of three characters: a key named env, or a path's last step.
    const around = bytes.toString('latin1', Math.max(0, at - 8), at + 6);
    if (/(?<!\xa3)\benv\b(?!\??\.[\w$])|process\xa3env/.test(around)) return names;
  }
  return names.filter((name) => bytes.includes(name));
}
