import { createHash } from 'node:crypto';
import { closeSync, openSync, readFileSync, readSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import { runsOn, withRequiredPackages } from '../closure/native-addons.js';
import { NpmPackage } from '../closure/npm-package.js';
import { ownPlatform } from '../closure/platform.js';
import { ClusterError, RddError } from '../errors.js';
import { Payload } from '../lineage/payload.js';
import { ancestry, type RddNode } from '../lineage/rdd-node.js';
import type { PackageContents, PackageFile } from '../wire/code-messages.js';
import { PIECE_BYTES } from '../wire/messages.js';
import type { RemoteWorker } from './remote-worker.js';

const listings = new Map<NpmPackage, PackageFile[]>();
const pathsByHash = new Map<string, string>();
const accepted = new WeakMap<RemoteWorker, Set<NpmPackage>>();

/** Lists the files that a package may read, each with the hash of its content. */
export function hashedFiles(found: NpmPackage): PackageFile[] {
  const files =
    listings.get(found) ??
    found.files.flatMap((path) => {
      const file = join(found.root, path);
      const stats = statSync(file, { throwIfNoEntry: false });
      if (!stats?.isFile()) return [];
      const hash = createHash('sha256').update(readFileSync(file)).digest('hex');
      pathsByHash.set(hash, file);
      return { path, hash, size: stats.size, isExecutable: (stats.mode & 0o100) !== 0 };
    });
  listings.set(found, files);
  return files;
}

/** Tells a worker where to get the files of a package that the driver has sent code from. */
export function packageContents(root: string, worker: RemoteWorker): PackageContents {
  const found = NpmPackage.known(root);
  if (!found) throw new RddError(`${root} is not a package of this program.`);
  if (worker.nodeModules && !runsOn(found, worker.facts.platform))
    return { hostCopy: posix.join(worker.nodeModules, found.name) };
  const dependencies = found
    .dependencies('dependencies', 'optionalDependencies')
    .filter(
      ({ target }) => !target.manifest.os || worker.facts.platform.name === ownPlatform().name,
    )
    .map(({ path, target }): [string, string] => [path, target.root]);
  return { files: hashedFiles(found), dependencies };
}

/** Reads a piece of a file that `packageContents` has listed. */
export function packageFilePiece({ hash, offset }: { hash: string; offset: number }): Uint8Array {
  const path = pathsByHash.get(hash);
  if (!path) throw new RddError('That file belongs to no package of this program.');
  const piece = Buffer.allocUnsafe(
    Math.max(0, Math.min(PIECE_BYTES, statSync(path).size - offset)),
  );
  const fd = openSync(path, 'r');
  try {
    return piece.subarray(0, readSync(fd, piece, 0, piece.length, offset));
  } finally {
    closeSync(fd);
  }
}

/** The packages that some payloads refer to, directly or through classes and lazy values. */
export function packagesIn(payloads: readonly object[]): NpmPackage[] {
  const found = new Set(payloads);
  for (const each of found) {
    const payload = 'payload' in each ? each.payload : each;
    if (payload instanceof Payload) for (const handle of payload.handles) found.add(handle);
  }
  return [...found].filter((each) => each instanceof NpmPackage);
}

/** Whether the driver's native addons may fail to load on a worker's host. */
export function isForeign({ facts: { platform } }: RemoteWorker): boolean {
  return platform.name !== ownPlatform().name || platform.abi !== ownPlatform().abi;
}

async function checkPackage(used: NpmPackage, worker: RemoteWorker): Promise<void> {
  const { name: host, nodeModules, facts, channel } = worker;
  for (const native of withRequiredPackages(used)) {
    if (runsOn(native, facts.platform)) continue;
    const { version } = native.manifest;
    const folder = nodeModules && posix.join(nodeModules, native.name);
    // A worker that is lost meanwhile runs no task, so it passes.
    const found = folder && (await channel.call('packageVersion', folder).catch(() => version));
    if (found && found === version) continue;
    const [ours, theirs] = [ownPlatform(), facts.platform].map(({ name, abi }) =>
      ownPlatform().name === facts.platform.name ? `Node's ABI ${abi}` : name,
    );
    const install = `npm install ${used.name}@${used.manifest.version}`;
    const remedy = folder
      ? `${folder} there ${found ? `is version ${found}, not ${version}` : 'does not exist'}. Run \`${install}\` there.`
      : `Run \`${install}\` in a folder there, and give its node_modules as that host's "nodeModules" in the cluster config.`;
    throw new ClusterError(
      `The package ${used.name} needs a native addon, which is built for ${ours} here, but ${host} has ${theirs}. ${remedy}`,
    );
  }
}

/** Rejects if a job, or the `setup` before it, needs a native addon that a worker cannot load. */
export async function checkNativePackages(
  node: RddNode,
  setup: Payload | undefined,
  workers: RemoteWorker[],
): Promise<void> {
  const payloads = [setup, ...ancestry(node).map(({ lineage }) => lineage?.code)];
  const packages = packagesIn(payloads.filter((payload) => payload !== undefined));
  for (const worker of workers) {
    const checked = accepted.get(worker) ?? new Set();
    accepted.set(worker, checked);
    for (const used of packages) {
      if (!checked.has(used)) await checkPackage(used, worker);
      checked.add(used);
    }
  }
}
