import { RddError } from '../errors.js';
import { threadState } from '../task/thread-state.js';
import { absolutePath, displayPath, storeKindOf } from './paths.js';
import type { Content, Hosts, Store } from './store.js';

/** The hosts of each running context. A call that has no context, such as `loadModel`, uses the last. */
export const runningHosts = new Set<Hosts>();

/** Returns the hosts of the context that was started last, if it is running. */
export const lastHosts = (): Hosts | undefined => [...runningHosts].at(-1);

/** Returns the store for a path. `hosts` are those that a hosts:// path refers to. */
export async function storeFor(path: string, hosts = lastHosts()): Promise<Store> {
  const kind = storeKindOf(path);
  if (kind === 'disk') return (await import('./disk/disk-store.js')).diskStore;
  if (threadState.worker) {
    throw new RddError(
      `A task cannot open ${displayPath(path)}, because the credentials are the driver's. List ` +
        'the files there with sc.files, and let the task read those.',
    );
  }
  if (kind !== 'hosts')
    return (await import('./remote/remote-stores.js')).remoteStore(kind, hosts?.webhdfs);
  if (!hosts) throw new RddError(`${path} needs workers. Call Context.start() first.`);
  return new (await import('./hosts/hosts-store.js')).HostsStore(hosts);
}

/**
 * Writes one file on any store, whole or not at all: an old file stays as it is until the new
 * content is stored. The bytes pass through the driver.
 */
export async function writeAtomically(path: string, content: Content): Promise<void> {
  const store = await storeFor(path);
  await store.writeFile(/^file:\//i.test(path) ? absolutePath(path) : path, content);
}

/** Removes one file from any store, if it exists. */
export async function removeFile(path: string): Promise<void> {
  await (await storeFor(path)).removeFile(absolutePath(path));
}
