// The hosts' own disks. A part stays on the host that computed it. No rename spans hosts, so the
// commit moves the parts into place between a marker and _SUCCESS.
import { randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { posix } from 'node:path';
import { RddError } from '../../errors.js';
import { PIECE_BYTES } from '../../wire/messages.js';
import { mapConcurrently } from '../concurrency.js';
import { hostUrl, parseUrl } from '../paths.js';
import {
  type Content,
  folderError,
  type Hosts,
  inNameOrder,
  type ListedFile,
  type Output,
  type SharedFolder,
  STARTED,
  type Store,
  SUCCESS,
  stagingBeside,
} from '../store.js';

const onEach = <R>(names: readonly string[], work: (host: string) => Promise<R>): Promise<R[]> =>
  mapConcurrently(names, names.length, work);

/** The store of hosts:// URLs, on the hosts of one context. */
export class HostsStore implements Store {
  readonly #hosts: Hosts;

  constructor(hosts: Hosts) {
    this.#hosts = hosts;
  }

  /** Lists by path, and then in the hosts' order. A file that several workers see is listed once. */
  async list(pattern: string): Promise<ListedFile[] | undefined> {
    const { names, path } = this.#locate(pattern);
    const listings = await onEach(names, (host) => this.#hosts.call(host, 'list', path));
    const files = new Map<string, ListedFile>();
    for (const [i, host] of names.entries())
      for (const { identity, ...file } of listings[i])
        if (!files.has(identity)) files.set(identity, { ...file, host });
    if (files.size === 0) return undefined;
    const sorted = inNameOrder([...files.values()]);
    return sorted.map((file) => ({ ...file, path: hostUrl(file.host as string, file.path) }));
  }

  read(file: ListedFile, start: number, end: number): Promise<Uint8Array> {
    return this.#hosts.call(file.host as string, 'read', { file, start, end });
  }

  async writeFile(url: string, content: Content): Promise<void> {
    const { host, path } = this.#locateOne(url);
    const staging = stagingBeside(path);
    await this.#hosts.call(host, 'stage', { target: undefined, staging });
    try {
      await this.#send(host, `${staging}/file`, content);
      await this.#hosts.call(host, 'move', [[`${staging}/file`, path]]);
    } finally {
      await this.#cleanUp([host], [staging]);
    }
  }

  async removeFile(url: string): Promise<void> {
    const { host, path } = this.#locateOne(url);
    await this.#hosts.call(host, 'remove', [path]);
  }

  async openOutput(folder: string, mustBeEmpty: boolean): Promise<Output> {
    const { names, path } = this.#locate(folder);
    const target = posix.resolve(path);
    const staging = stagingBeside(target);
    const close = (): Promise<void> => this.#cleanUp(names, [staging]);
    const stage = (checks: boolean): Promise<unknown> =>
      onEach(names, (host) =>
        this.#hosts.call(host, 'stage', { target: checks ? target : undefined, staging }),
      );
    await stage(mustBeEmpty).catch((error) => close().then(() => Promise.reject(error)));
    const shared = this.#sharedFolder(names, staging, target);
    return {
      ...shared,
      async beginUpload(_file, host) {
        const id = randomUUID();
        return names.includes(host) ? { id, path: `${staging}/${id}` } : undefined;
      },
      upload: async ({ name, path: local, size }) => {
        const id = randomUUID();
        const content = createReadStream(local, { highWaterMark: PIECE_BYTES });
        await this.#send(names[0], `${staging}/${id}`, content);
        return { name, id, size, host: names[0] };
      },
      commit: async (parts) => {
        await stage(true);
        await shared.touch(STARTED);
        await shared.publish(parts);
        await shared.touch(SUCCESS);
        await this.#cleanUp(names, [`${target}/${STARTED}`]);
      },
      close,
    };
  }

  #sharedFolder(names: string[], staging: string, root: string): SharedFolder {
    const hosts = this.#hosts;
    // Hosts may share a disk, on which they would get in each other's way.
    const inTurn = async (work: (host: string) => Promise<unknown>): Promise<void> => {
      for (const host of names) await work(host);
    };
    return {
      async files() {
        const listings = await onEach(names, (host) => hosts.call(host, 'content', root));
        return names.flatMap((host, i) =>
          listings[i].map((file) => ({ ...file, host, path: hostUrl(host, file.path) })),
        );
      },
      async publish(parts) {
        await onEach(names, (host) => {
          const own = parts.filter((part) => part.host === host);
          return hosts.call(
            host,
            'move',
            own.map(({ id, name }) => [`${staging}/${id}`, `${root}/${name}`]),
          );
        });
      },
      async touch(name) {
        await onEach(names, (host) => hosts.call(host, 'touch', `${root}/${name}`));
      },
      removeName: (name) => inTurn((host) => hosts.call(host, 'remove', [`${root}/${name}`])),
      remove: (files) =>
        inTurn((host) => {
          const paths = files
            .filter((file) => file.host === host)
            .map(({ path }) => parseUrl(path).path);
          return hosts.call(host, 'prune', { root, paths });
        }),
    };
  }

  async #send(host: string, path: string, content: Content): Promise<void> {
    let offset = 0;
    await this.#hosts.call(host, 'append', { path, offset, bytes: new Uint8Array(0) });
    for await (const chunk of content) {
      const whole = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
      for (let at = 0; at < whole.length; at += PIECE_BYTES) {
        const bytes = whole.subarray(at, at + PIECE_BYTES);
        await this.#hosts.call(host, 'append', { path, offset, bytes });
        offset += bytes.length;
      }
    }
  }

  /** Removes paths that do no harm if they stay, so it waits for no lost host. */
  async #cleanUp(names: string[], paths: string[]): Promise<void> {
    const running = names.filter((host) => this.#hosts.isUp(host));
    await Promise.allSettled(running.map((host) => this.#hosts.call(host, 'remove', paths)));
  }

  #locate(url: string): { names: string[]; path: string } {
    const { authority, path } = parseUrl(url);
    const all = [...this.#hosts.names];
    const wanted = authority.replaceAll('%2F', '/');
    const withoutPort = all.filter((name) => name.replace(/:\d+$/, '') === wanted);
    const names = wanted === '' ? all : all.includes(wanted) ? [wanted] : withoutPort;
    if (path !== '' && (wanted === '' || names.length === 1)) return { names, path };
    throw new RddError(
      `${url} names no path on one of the hosts, which are ${all.join(', ')}. Write ` +
        'hosts://NAME/path for one host, or hosts:///path for all.',
    );
  }

  #locateOne(url: string): { host: string; path: string } {
    const { names, path } = this.#locate(url);
    if (path.endsWith('/')) throw folderError(url);
    if (names.length === 1) return { host: names[0], path };
    throw new RddError(
      `${url} does not say which host is to hold the file. Write ${hostUrl(names[0], path)}.`,
    );
  }
}
