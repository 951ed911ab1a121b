import { existsSync, readFileSync, realpathSync } from 'node:fs';
import * as fs from 'node:fs/promises';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { RddError } from '../errors.js';
import type { RpcChannel } from '../wire/channel.js';
import type { PackageFile } from '../wire/code-messages.js';
import type { DriverApi } from '../wire/messages.js';
import { mirroredPath } from './mirrored-path.js';

const FILES_AT_ONCE = 16;
const CACHE_LIFE_MS = 30 * 86_400_000;

/** It is loaded on first use, because it would delay the start of every worker. */
const crypto = (): typeof import('node:crypto') => createRequire(import.meta.url)('node:crypto');
const hashOf = (bytes: Uint8Array): string =>
  crypto().createHash('sha256').update(bytes).digest('hex');
const withHome = (path: string): string => path.replace(/^~(?=\/)/, () => homedir());

/** Returns the version of the package in a folder of this host, if there is one. */
export function packageVersion(folder: string): string | undefined {
  const manifest = join(withHome(folder), 'package.json');
  return existsSync(manifest) ? JSON.parse(readFileSync(manifest, 'utf8')).version : undefined;
}

/**
 * Copies packages from the driver into the scratch folder, in the driver's layout, so that they
 * find their addons, data and each other. The host caches each file under its hash.
 */
export class PackageInstaller {
  /** The folder that stands for the root of the driver's disk. A local worker needs none. */
  readonly mirror: string | undefined;
  readonly #cache: string | undefined;
  readonly #driver: RpcChannel<DriverApi>;
  readonly #packages = new Map<string, Promise<{ folder: string; dependencies: string[] }>>();
  #pruned: Promise<void> | undefined;

  constructor(bundle: string, scratch: string, isLocal: boolean, driver: RpcChannel<DriverApi>) {
    this.mirror = isLocal ? undefined : join(realpathSync(scratch), 'packages');
    // The supervisor keeps the bundle under this name only in a folder that is the user's alone.
    const isCached = /^worker-[\da-f]{64}\.cjs$/.test(basename(bundle));
    this.#cache = isCached ? join(dirname(bundle), 'packages') : undefined;
    this.#driver = driver;
  }

  /** Resolves to the folder of a package, once it and its dependencies are on this host. */
  async install(root: string): Promise<string> {
    if (!this.mirror) return root;
    const roots = new Set([root]);
    for (const each of roots)
      for (const dependency of (await this.#package(each)).dependencies) roots.add(dependency);
    return (await this.#package(root)).folder;
  }

  #package(root: string): Promise<{ folder: string; dependencies: string[] }> {
    let installed = this.#packages.get(root);
    if (!installed) {
      installed = this.#copy(root);
      this.#packages.set(root, installed);
      installed.catch(() => this.#packages.delete(root));
    }
    return installed;
  }

  async #copy(root: string): Promise<{ folder: string; dependencies: string[] }> {
    const contents = await this.#driver.call('packageContents', root);
    if ('hostCopy' in contents)
      return { folder: await fs.realpath(withHome(contents.hostCopy)), dependencies: [] };
    const folder = mirroredPath(this.mirror, root);
    const queue = contents.files.values();
    const copyFiles = async (): Promise<void> => {
      for (const file of queue) {
        const path = join(folder, file.path);
        await fs.mkdir(dirname(path), { recursive: true });
        await fs.writeFile(path, await this.#bytesOf(file), {
          mode: file.isExecutable ? 0o700 : 0o600,
        });
      }
    };
    await Promise.all(Array.from({ length: FILES_AT_ONCE }, copyFiles));
    for (const [path, target] of contents.dependencies) {
      if (path === target) continue;
      const link = mirroredPath(this.mirror, path);
      await fs.mkdir(dirname(link), { recursive: true });
      await fs.symlink(mirroredPath(this.mirror, target), link).catch((error) => {
        if (error.code !== 'EEXIST') throw error;
      });
    }
    return { folder, dependencies: contents.dependencies.map(([, target]) => target) };
  }

  async #bytesOf({ path, hash, size }: PackageFile): Promise<Uint8Array> {
    const cached = this.#cache && join(this.#cache, hash);
    const found = cached && (await fs.readFile(cached).catch(() => undefined));
    if (cached && found && hashOf(found) === hash) {
      await fs.utimes(cached, new Date(), new Date()).catch(() => {});
      return found;
    }
    const bytes = Buffer.alloc(size);
    for (let offset = 0, length = -1; offset < size && length !== 0; offset += length) {
      const piece = await this.#driver.call('packageFilePiece', { hash, offset });
      length = Buffer.from(piece.buffer, piece.byteOffset, piece.length).copy(bytes, offset);
    }
    if (hashOf(bytes) !== hash)
      throw new RddError(
        `A package's file ${path} changed while it was sent. Run the program again.`,
      );
    // A cache that is full or read-only only costs the next run a transfer.
    if (cached) await this.#store(cached, bytes).catch(() => {});
    return bytes;
  }

  async #store(path: string, bytes: Uint8Array): Promise<void> {
    this.#pruned ??= prune(dirname(path));
    await this.#pruned;
    const partial = `${path}.${crypto().randomUUID()}`;
    try {
      await fs.writeFile(partial, bytes, { mode: 0o600 });
      await fs.rename(partial, path);
    } finally {
      await fs.rm(partial, { force: true });
    }
  }
}

/** Makes the cache's folder, and removes the files that no run has used for a long time. */
async function prune(folder: string): Promise<void> {
  await fs.mkdir(folder, { recursive: true });
  for (const name of await fs.readdir(folder)) {
    const stats = await fs.stat(join(folder, name)).catch(() => undefined);
    if (stats && stats.mtimeMs < Date.now() - CACHE_LIFE_MS)
      await fs.rm(join(folder, name), { force: true });
  }
}
