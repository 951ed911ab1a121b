// Files on any web server, to read only.
import { createHash } from 'node:crypto';
import { statSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import type { IncomingMessage } from 'node:http';
import { RddError } from '../../errors.js';
import { readLocalFile } from '../disk/local-files.js';
import { bodyOf, send } from '../http/client.js';
import { describeResponse, downloadRange } from '../http/download.js';
import { explainHttpError, hasStatus, networkError } from '../http/http-error.js';
import { withRetries } from '../http/retry.js';
import { displayPath, readOnlyError } from '../paths.js';
import type { ListedFile, Store } from '../store.js';
import { writeTemporary } from '../temporary.js';

const DENIED = 'Check that the address is public, or that its login or signature is still valid.';

/** The last copy of each URL. */
const copies = new Map<string, { validator: string | undefined; file: ListedFile }>();

function identify(url: string): Pick<ListedFile, 'path' | 'id' | 'url'> {
  const path = displayPath(url);
  if (!URL.canParse(url)) throw new RddError(`${path} is not a valid URL. Check its spelling.`);
  if (path === url) return { path, url };
  return { path, url, id: createHash('sha256').update(url).digest('hex').slice(0, 12) };
}

/** Downloads a whole file to the driver's disk, from where every task gets the same version. */
async function copyOf(url: string, response: IncomingMessage): Promise<ListedFile> {
  const { version, modified, size } = describeResponse(response);
  const validator = version || modified ? `${version} ${modified} ${size}` : undefined;
  const last = copies.get(url);
  if (validator && last?.validator === validator) {
    response.destroy();
    return last.file;
  }
  const hash = createHash('sha256');
  async function* hashed(): AsyncGenerator<Buffer> {
    for await (const chunk of bodyOf(response)) {
      hash.update(chunk);
      yield chunk;
    }
  }
  const path = await writeTemporary(hashed());
  const stats = statSync(path);
  const file: ListedFile = {
    ...identify(url),
    size: stats.size,
    modified: 0,
    version: hash.digest('hex'),
    copy: { path, size: stats.size, modified: stats.mtimeMs },
  };
  const isRepeat = last?.file.version === file.version;
  if (isRepeat) await rm(path);
  copies.set(url, { validator, file: isRepeat ? (last as { file: ListedFile }).file : file });
  return copies.get(url)?.file as ListedFile;
}

/** Asks for the first byte rather than the headers alone, since a signed URL allows only GET. */
async function probe(url: string, isEstimate: boolean): Promise<ListedFile> {
  const identity = identify(url);
  const get = (): Promise<IncomingMessage> => send({ method: 'GET', url });
  const response = await send({ method: 'GET', url, headers: { range: 'bytes=0-0' } }).catch(
    // An empty file has no first byte.
    (error) => (hasStatus(error, 416) ? get() : Promise.reject(error)),
  );
  const { size, modified, version } = describeResponse(response);
  const isPartial = response.statusCode === 206;
  // Without an ETag or a date, a replaced file could not be told from the listed one.
  if (isEstimate || (isPartial && size > 0 && (version || modified))) {
    if (isPartial) response.resume();
    else response.destroy();
    return { ...identity, size: size || 0, modified, version };
  }
  if (!isPartial) return copyOf(url, response);
  response.resume();
  const whole = await get();
  if (whole.statusCode === 206) throw networkError('the server sent only a part of the file');
  return copyOf(url, whole);
}

async function refuseWrite(url: string): Promise<never> {
  throw readOnlyError(url);
}

/** The store of http:// and https:// URLs. A URL names one file. */
export const webStore: Store = {
  async list(url, isEstimate = false) {
    try {
      return [await withRetries(() => probe(url, isEstimate))];
    } catch (error) {
      if (hasStatus(error, 404, 410)) return undefined;
      throw explainHttpError(error, `read ${displayPath(url)}`, DENIED);
    }
  },
  async read(file, start, end) {
    if (file.copy) return readLocalFile({ file: file.copy, start, end });
    return downloadRange({ file, start, end }, async () => ({ url: file.url as string })).catch(
      (error) => Promise.reject(explainHttpError(error, `read ${file.path}`, DENIED)),
    );
  },
  async signRead({ url, copy }) {
    const { username, password } = new URL(url as string);
    // A login is a long-lived credential, so it stays on the driver.
    return copy || username || password ? undefined : { url: url as string };
  },
  writeFile: refuseWrite,
  removeFile: refuseWrite,
  openOutput: refuseWrite,
};
