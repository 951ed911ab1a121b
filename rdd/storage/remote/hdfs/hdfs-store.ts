// HDFS through its web API. As on a disk, attempts write into a hidden folder, and the commit moves
// those that count into place with one rename.

import { randomUUID } from 'node:crypto';
import { posix } from 'node:path';
import { RddError } from '../../../errors.js';
import type { Part } from '../../../wire/storage-messages.js';
import { mapConcurrently } from '../../concurrency.js';
import { displayPath, parseUrl } from '../../paths.js';
import {
  belongsToFolder,
  existsError,
  folderError,
  isHidden,
  type Output,
  type SharedFolder,
  type Store,
  SUCCESS,
  stagingBeside,
} from '../../store.js';
import { withTemporary } from '../../temporary.js';
import { keyedReads } from '../keyed-store.js';
import { NameNode } from './name-node.js';
import { webAddresses } from './web-address.js';

const CONCURRENT_REQUESTS = 8;

/** Name nodes are kept, because each remembers which address is active. */
const nameNodes = new Map<string, NameNode>();

function locate(url: string, webhdfs: string | undefined): { client: NameNode; key: string } {
  const { scheme, authority, path } = parseUrl(url);
  if (authority.includes('@')) {
    throw new RddError(
      `${displayPath(url)} was given with a login. Name the user in HADOOP_USER_NAME instead.`,
    );
  }
  const root = `${scheme}://${authority}`;
  const id = `${root} ${webhdfs} ${process.env.HADOOP_CONF_DIR}`;
  const node = nameNodes.get(id) ?? new NameNode(root, webAddresses(scheme, authority, webhdfs));
  nameNodes.set(id, node);
  return { client: node, key: posix.normalize(`/${path}`).slice(1) };
}

const folderOf = (key: string): string => posix.dirname(`/${key}`).slice(1);

async function checkIsFree(node: NameNode, key: string): Promise<void> {
  const status = await node.status(key);
  if (status && (status.type !== 'DIRECTORY' || (await node.entries(key)).length > 0))
    throw existsError(`${node.root}/${key}`);
}

async function publish(
  node: NameNode,
  staging: string,
  finished: string,
  parts: Part[],
): Promise<void> {
  const folders = new Set([finished, ...parts.map(({ name }) => folderOf(`${finished}/${name}`))]);
  await mapConcurrently([...folders], CONCURRENT_REQUESTS, (folder) =>
    node.call('PUT', folder, 'MKDIRS'),
  );
  await mapConcurrently(parts, CONCURRENT_REQUESTS, ({ id, name }) =>
    node.rename(`${staging}/${id}`, `${finished}/${name}`),
  );
}

function sharedFolder(node: NameNode, staging: string, key: string): SharedFolder {
  const keyOf = (path: string): string => path.slice(node.root.length + 1);
  const explain = <T>(operation: Promise<T>): Promise<T> =>
    node.explain(`save to ${node.root}/${key}`, operation);
  const remove = async (keys: string[]): Promise<void> => {
    await mapConcurrently(keys, CONCURRENT_REQUESTS, (file) => node.call('DELETE', file, 'DELETE'));
    for (let folder of new Set(keys.map(folderOf))) {
      for (
        ;
        folder.length > key.length && (await node.entries(folder)).length === 0;
        folder = folderOf(folder)
      )
        await node.call('DELETE', folder, 'DELETE');
    }
  };
  return {
    async files() {
      const enters = (folder: string): boolean => !isHidden(posix.basename(folder));
      const listed = await explain(node.list(`${key}/`, { enters }));
      return listed.filter(({ path }) => belongsToFolder(keyOf(path).slice(key.length + 1)));
    },
    publish: (parts) => explain(publish(node, staging, key, parts)),
    async touch(name) {
      await explain(node.call('PUT', key, 'MKDIRS'));
      await explain(node.create(`${key}/${name}`, { path: '', size: 0 }));
    },
    removeName: (name) => explain(remove([`${key}/${name}`])),
    remove: (files) => explain(remove(files.map(({ path }) => keyOf(path)))),
  };
}

async function commit(node: NameNode, staging: string, key: string, parts: Part[]): Promise<void> {
  const finished = `${staging}/finished`;
  await publish(node, staging, finished, parts);
  await node.create(`${finished}/${SUCCESS}`, { path: '', size: 0 });
  await checkIsFree(node, key);
  // A gateway may ignore the rename's options, and would then move the folder into an empty one.
  await node.call('DELETE', key, 'DELETE');
  await node.rename(finished, key);
}

async function openOutput(
  folder: string,
  mustBeEmpty: boolean,
  webhdfs: string | undefined,
): Promise<Output> {
  const { client: node, key: given } = locate(folder, webhdfs);
  const key = given.replace(/\/$/, '');
  const explain = <T>(operation: Promise<T>): Promise<T> =>
    node.explain(`save to ${folder}`, operation);
  const staging = stagingBeside(key);
  if (mustBeEmpty) await explain(checkIsFree(node, key));
  await explain(node.call('PUT', staging, 'MKDIRS'));
  return {
    ...sharedFolder(node, staging, key),
    beginUpload: async ({ size }) => ({ id: randomUUID(), pieceBytes: size + 1 }),
    signUpload: (id, _piece, isRenewal) => node.createUrl(`${staging}/${id}`, isRenewal),
    async upload(file) {
      const id = randomUUID();
      await explain(node.create(`${staging}/${id}`, file));
      return { name: file.name, id, size: file.size };
    },
    commit: (parts) => explain(commit(node, staging, key, parts)),
    async close() {
      await node.call('DELETE', staging, 'DELETE', { recursive: 'true' }).catch(() => {});
    },
  };
}

async function replaceFile(node: NameNode, key: string, path: string, size: number): Promise<void> {
  const temporary = stagingBeside(key);
  await node.call('PUT', folderOf(key), 'MKDIRS');
  try {
    await node.create(temporary, { path, size });
    await node.rename(temporary, key);
  } catch (error) {
    await node.call('DELETE', temporary, 'DELETE').catch(() => {});
    throw error;
  }
}

/** The store of webhdfs://, swebhdfs:// and hdfs:// URLs. `webhdfs` is the address for the last. */
export const hdfsStore = (webhdfs: string | undefined): Store => ({
  ...keyedReads(async (url) => locate(url, webhdfs)),
  async writeFile(url, content) {
    const { client: node, key } = locate(url, webhdfs);
    const existing = await node.explain(`write ${url}`, node.status(key));
    if (existing?.type === 'DIRECTORY' || key.endsWith('/')) throw folderError(url);
    await withTemporary(content, (path, size) =>
      node.explain(`write ${url}`, replaceFile(node, key, path, size)),
    );
  },
  async removeFile(url) {
    const { client: node, key } = locate(url, webhdfs);
    await node.explain(`remove ${url}`, node.call('DELETE', key, 'DELETE'));
  },
  openOutput: (folder, mustBeEmpty) => openOutput(folder, mustBeEmpty, webhdfs),
});
