// Paths as users write them: a path on the driver's disk, or a URL whose scheme names a store.
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { RddError } from '../errors.js';

/** The kinds of store. */
type StoreKind = 'disk' | 's3' | 'web' | 'hdfs' | 'hosts';

const KINDS = new Map<string, StoreKind>([
  ['file', 'disk'],
  ['s3', 's3'],
  ['s3a', 's3'],
  ['http', 'web'],
  ['https', 'web'],
  ['webhdfs', 'hdfs'],
  ['swebhdfs', 'hdfs'],
  ['hdfs', 'hdfs'],
  ['hosts', 'hosts'],
]);

/** A scheme has two letters or more, so a Windows drive is none. */
const SCHEME = /^([a-z][a-z\d+.-]+):\//i;
const schemeOf = (path: string): string | undefined => SCHEME.exec(path)?.[1].toLowerCase();

/** Tells whether a path names anything but the driver's disk. */
export const isUrl = (path: string): boolean => (schemeOf(path) ?? 'file') !== 'file';

/** Splits a list of paths at the commas that are followed by a URL. */
export const splitUrls = (paths: string): string[] => paths.split(/,\s*(?=[a-z][a-z\d+.-]+:\/\/)/i);

function withoutSecrets(path: string): string {
  const kind = KINDS.get(schemeOf(path) ?? 'file');
  if (kind === 'disk' || kind === 'hosts') return path;
  // In the other stores a question mark is a wildcard, so only what reads as a query is left out.
  const query = kind === 's3' || kind === 'hdfs' ? /\?[\w-]+=.*/s : /[?#].*/s;
  return path.replace(/\/\/(?:[^/]*|[^/@:]*:(?!\d+(?:\/|$))[^@]*)@/, '//').replace(query, '');
}

/** Returns a path, or a list of them, for messages and pages: without any URL's login and query. */
export const displayPath = (path: string): string => splitUrls(path).map(withoutSecrets).join(',');

/** Returns the kind of store that a path names. It throws for an unknown scheme. */
export function storeKindOf(path: string): StoreKind {
  const scheme = schemeOf(path) ?? 'file';
  const kind = KINDS.get(scheme);
  if (!kind) {
    throw new RddError(
      `${displayPath(path)} has the unknown scheme ${scheme}://. Give a path on this machine, or ` +
        'one that starts with s3://, https://, http://, webhdfs://, hdfs:// or hosts://.',
    );
  }
  if (kind === 'disk' || path.startsWith('//', scheme.length + 1)) return kind;
  throw new RddError(
    `${displayPath(path)} needs two slashes after ${scheme}:. Note that path.join drops one.`,
  );
}

/** The error for a write to a web server. */
export function readOnlyError(path: string): RddError {
  return new RddError(
    `Cannot write ${displayPath(path)}: http:// and https:// are read only. Save to this machine, ` +
      's3://, webhdfs:// or hosts://.',
  );
}

/** Throws for a path with an unknown scheme, or on a store that can only be read. */
export function checkWritable(path: string): void {
  if (storeKindOf(path) === 'web') throw readOnlyError(path);
}

/** Tells whether a driver's path lies in the folders that a host shares. Undefined stands for all. */
export function isSharedPath(path: string, folders: readonly string[] | undefined): boolean {
  return folders?.some((folder) => `${path}/`.startsWith(folder.replace(/\/?$/, '/'))) ?? true;
}

/** A URL's parts. Unlike `new URL`, it decodes nothing, since keys and globs are literal. */
export function parseUrl(url: string): { scheme: string; authority: string; path: string } {
  const [, scheme, authority, path] = /^([^:]+):\/\/([^/]*)(.*)$/s.exec(url) as RegExpExecArray;
  return { scheme: scheme.toLowerCase(), authority, path };
}

/** Returns a URL's scheme and authority, which name one bucket, server or cluster. */
export const storeNameOf = (url: string): string => url.split('/', 3).join('/');

/** Makes a path on the driver's disk absolute, and checks the scheme of any other. */
export function absolutePath(path: string, cwd = process.cwd()): string {
  if (storeKindOf(path) !== 'disk') return path;
  return schemeOf(path) ? fileURLToPath(path) : resolve(cwd, path);
}

/** Returns the path of `name` inside a folder on any store. */
export function joinPath(folder: string, name: string): string {
  if (!isUrl(folder)) return join(absolutePath(folder), name);
  const queryAt = storeKindOf(folder) === 'web' ? folder.search(/[?#]|$/) : folder.length;
  return `${folder.slice(0, queryAt).replace(/\/$/, '')}/${name}${folder.slice(queryAt)}`;
}

/** Returns the last name in a path or a key. */
export const nameOf = (path: string): string => path.slice(path.lastIndexOf('/') + 1);

/** Returns what precedes the last name in a path or a key. */
export const folderOf = (path: string): string => path.slice(0, path.lastIndexOf('/'));

/** Returns the URL of a file on a host's own disk. */
export const hostUrl = (host: string, path: string): string =>
  `hosts://${host.replaceAll('/', '%2F')}${path}`;

/** Rewrites a glob so that `**.csv` matches at any depth, which glob libraries do not agree on. */
export const atAnyDepth = (glob: string): string => glob.replace(/(^|\/)\*\*(?=[^/*])/g, '$1**/*');
