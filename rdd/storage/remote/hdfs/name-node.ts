// The requests of the WebHDFS API that reading and saving need. Keys have no leading slash.

import { userInfo } from 'node:os';
import type { SignedUrl } from '../../../wire/storage-messages.js';
import { mapConcurrently } from '../../concurrency.js';
import { type HttpRequest, send, textOf } from '../../http/client.js';
import { explainHttpError, HttpError, hasStatus } from '../../http/http-error.js';
import { withRetries } from '../../http/retry.js';
import { uploadPieces } from '../../http/upload.js';
import type { ListedFile } from '../../store.js';
import type { Listing } from '../expand.js';
import type { KeyedClient } from '../keyed-store.js';

const CONCURRENT_LISTINGS = 8;
const DENIED =
  'Check the permissions, and set HADOOP_USER_NAME to act as another user. Kerberos is not supported.';

/** A file or folder as WebHDFS describes it. */
interface HdfsStatus {
  pathSuffix: string;
  type: 'FILE' | 'DIRECTORY' | 'SYMLINK';
  length: number;
  modificationTime: number;
  fileId?: number;
}

interface Reply {
  boolean?: boolean;
  FileStatus?: HdfsStatus;
  FileStatuses?: { FileStatus: HdfsStatus[] };
}

type Query = Record<string, string>;

const queryText = (query: Query): string =>
  Object.entries(query)
    .map(([name, value]) => `&${name}=${encodeURIComponent(value)}`)
    .join('');

function userName(): string {
  try {
    return process.env.HADOOP_USER_NAME || userInfo().username;
  } catch {
    // A container's user may have no name.
    return 'nobody';
  }
}

/** A client of one HDFS cluster. With several name nodes it follows the active one. */
export class NameNode implements KeyedClient {
  /** The cluster's URL as the user wrote it. */
  readonly root: string;
  readonly #addresses: string[];
  #active = 0;

  constructor(root: string, addresses: string[]) {
    this.root = root;
    this.#addresses = addresses;
  }

  explain<T>(action: string, operation: Promise<T>): Promise<T> {
    return operation.catch((error) => Promise.reject(explainHttpError(error, action, DENIED)));
  }

  /** Returns a file's URL, to which `&op=…` is appended. A renewal first finds the active name node. */
  async sourceOf(key: string, isRenewal = false): Promise<SignedUrl> {
    if (isRenewal && this.#addresses.length > 1) await this.status('');
    const path = key.split('/').map(encodeURIComponent).join('/');
    const user = encodeURIComponent(userName());
    const url = `${this.#addresses[this.#active]}/webhdfs/v1/${path}?user.name=${user}`;
    return { url, isWebHdfs: true };
  }

  /** Returns the URL that writes a file whole. A late attempt cannot bring its folder back. */
  async createUrl(key: string, isRenewal: boolean): Promise<SignedUrl> {
    const { url } = await this.sourceOf(key, isRenewal);
    return { url: `${url}&op=CREATE&overwrite=true&createparent=false`, isWebHdfs: true };
  }

  /** Sends a file from the driver's disk into a folder that exists. */
  async create(key: string, file: { path: string; size: number }): Promise<void> {
    await uploadPieces(file, file.size + 1, (_, isRenewal) => this.createUrl(key, isRenewal));
  }

  /** Sends a request from the driver, with retries. */
  call(method: HttpRequest['method'], key: string, op: string, query: Query = {}): Promise<Reply> {
    return withRetries(async () => {
      for (let untried = this.#addresses.length - 1; ; untried--) {
        const tried = this.#active;
        const url = (await this.sourceOf(key)).url + queryText({ op, ...query });
        try {
          return JSON.parse((await textOf(await send({ method, url }))) || '{}');
        } catch (error) {
          if (!(error instanceof HttpError))
            throw new HttpError('the server answered, but not as WebHDFS does');
          if (untried === 0 || (error.status && error.code !== 'StandbyException')) throw error;
          this.#active = (tried + 1) % this.#addresses.length;
        }
      }
    });
  }

  /** Describes a file or a folder, if it exists. */
  async status(key: string): Promise<HdfsStatus | undefined> {
    return (await this.#ifFound(this.call('GET', key, 'GETFILESTATUS')))?.FileStatus;
  }

  /** Looks up one file. */
  async stat(key: string): Promise<ListedFile | undefined> {
    const status = await this.status(key);
    return status?.type === 'FILE' ? this.#fileOf(key, status) : undefined;
  }

  /**
   * Lists a folder's entries in one response, which the server streams. Hadoop's paged listing skips
   * entries when a page ends in a name with a percent-escape.
   */
  async entries(folder: string): Promise<HdfsStatus[]> {
    const reply = await this.#ifFound(this.call('GET', folder, 'LISTSTATUS'));
    // A file lists itself, with no name.
    return reply?.FileStatuses?.FileStatus.filter(({ pathSuffix }) => pathSuffix !== '') ?? [];
  }

  /** Lists the files whose keys start with `prefix`, in the folders that `enters` accepts. */
  async list(prefix: string, { enters = () => true }: Listing): Promise<ListedFile[]> {
    const files: ListedFile[] = [];
    for (let level = [prefix.slice(0, prefix.lastIndexOf('/') + 1)]; level.length > 0; ) {
      const below: string[] = [];
      await mapConcurrently(level, CONCURRENT_LISTINGS, async (folder) => {
        for (const entry of await this.entries(folder.slice(0, -1))) {
          const key = folder + entry.pathSuffix;
          if (!key.startsWith(prefix)) continue;
          if (entry.type !== 'DIRECTORY') files.push(this.#fileOf(key, entry));
          else if (enters(key)) below.push(`${key}/`);
        }
      });
      level = below;
    }
    return files;
  }

  /** Renames atomically. It replaces a file or an empty folder, and never moves into a folder. */
  async rename(from: string, to: string): Promise<void> {
    try {
      const query = { destination: `/${to}`, renameoptions: 'OVERWRITE' };
      if ((await this.call('PUT', from, 'RENAME', query)).boolean === false)
        throw new HttpError('the server refused to rename');
    } catch (error) {
      // If the answer to a first attempt was lost, the second finds the work done.
      if ((await this.status(from)) || !(await this.status(to))) throw error;
    }
  }

  async #ifFound(reply: Promise<Reply>): Promise<Reply | undefined> {
    return reply.catch((error) => (hasStatus(error, 404) ? undefined : Promise.reject(error)));
  }

  #fileOf(key: string, { length, modificationTime, fileId }: HdfsStatus): ListedFile {
    const path = `${this.root}/${key}`;
    return { path, size: length, modified: modificationTime, version: `${fileId}` };
  }
}
