// What the stores of S3 and HDFS share: each has a client that addresses files by key.
import { downloadRange, type Source } from '../http/download.js';
import { displayPath } from '../paths.js';
import type { Store } from '../store.js';
import { expand, type KeySpace } from './expand.js';

/** A client of one bucket or cluster. */
export interface KeyedClient extends KeySpace {
  /** Awaits an operation, and explains its failure. `action` completes "Cannot". */
  explain<T>(action: string, operation: Promise<T>): Promise<T>;
  /** Returns where the driver, or else a worker, reads a file. */
  sourceOf(key: string, isRenewal: boolean, isForWorker: boolean): Promise<Source>;
}

/** Makes the reading half of a store, given how it finds the client and the key of a URL. */
export const keyedReads = (
  locate: (url: string) => Promise<{ client: KeyedClient; key: string }>,
): Pick<Store, 'list' | 'read' | 'signRead'> => ({
  async list(pattern) {
    const { client, key } = await locate(pattern);
    return client.explain(`read ${displayPath(pattern)}`, expand(client, key));
  },
  async read(file, start, end) {
    const { client, key } = await locate(file.path);
    const sourceFor = (isRenewal: boolean): Promise<Source> =>
      client.sourceOf(key, isRenewal, false);
    return client.explain(`read ${file.path}`, downloadRange({ file, start, end }, sourceFor));
  },
  async signRead(file, isRenewal) {
    const { client, key } = await locate(file.path);
    return client.sourceOf(key, isRenewal, true);
  },
});
