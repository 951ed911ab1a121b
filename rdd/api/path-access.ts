import { messageOf } from '../errors.js';
import type { InputFile } from '../storage/input-file.js';
import { findFiles } from '../storage/listing.js';
import { hostUrl, parseUrl } from '../storage/paths.js';
import type { Context } from './context.js';

/** What `rdd doctor PATH` found out about one host. */
export interface PathAccess {
  /** How the host gets the data. It is missing if the host gets none. */
  route?: 'direct' | 'driver';
  /** The number of files that the path stands for, on this host. */
  files: number;
  /** Why the host cannot reach the store itself. */
  reason?: string | undefined;
  /** Why the host cannot read the path, with the remedy. */
  problem?: string;
}

async function accessFrom(sc: Context, host: string, files: InputFile[]): Promise<PathAccess> {
  const file = files.find(({ size }) => size > 0);
  if (!file) return { files: files.length };
  return { files: files.length, ...(await sc.graph.backend.probeFile?.(host, file.toWire())) };
}

/** Has each worker read the first byte at a path, and tells by which route it did. */
export async function checkPathAccess(sc: Context, path: string): Promise<Map<string, PathAccess>> {
  const { hosts } = sc.graph.backend;
  // Every host has files of its own at such a path, and only some need to have any.
  const isPerHost = /^hosts:\/\/\//i.test(path);
  const shared = isPerHost ? undefined : sc.files(path);
  const found = await Promise.all(
    sc.workers.map(async ({ name }): Promise<[string, PathAccess]> => {
      try {
        const files = await (shared ?? findFiles(hostUrl(name, parseUrl(path).path), { hosts }));
        return [name, await accessFrom(sc, name, files)];
      } catch (error) {
        return [name, { files: 0, problem: messageOf(error) }];
      }
    }),
  );
  if (isPerHost && found.every(([, { files }]) => files === 0))
    for (const [, access] of found) access.problem ??= `No file matches ${path}. Check the path.`;
  return new Map(found);
}
