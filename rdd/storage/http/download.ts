// Reads a range of one version of a file over HTTP, on the driver or on a worker.
import type { IncomingMessage } from 'node:http';
import type { FileRange, FileStatus, SignedUrl } from '../../wire/storage-messages.js';
import { changedError } from '../store.js';
import { bodyOf, send, textOf } from './client.js';
import { HttpError, hasStatus, networkError } from './http-error.js';
import { withRetries } from './retry.js';

/** Where a file is read from. Only the driver adds headers, which may hold its credentials. */
export type Source = SignedUrl & { headers?: Record<string, string> };

/** Google Cloud Storage unpacks an object that is stored as gzip, unless the request accepts gzip. */
export const AS_STORED = { 'accept-encoding': 'gzip' };

/** The rest of a body, and the offset in the file at which it starts. */
interface OpenBody {
  response: IncomingMessage;
  offset: number;
}

/** Servers differ in whether they quote an ETag, and some weaken it on the way. */
const bareTag = (etag: string): string => etag.replace(/^W\/|"/g, '');

/** Reads from a response's headers which bytes it holds, and of which version. */
export function describeResponse({ statusCode, headers }: IncomingMessage): {
  offset: number;
  size: number;
  modified: number;
  version: string | undefined;
} {
  const [, first, total] = /^bytes (\d+)-\d+\/(\d+|\*)$/.exec(headers['content-range'] ?? '') ?? [];
  const isPartial = statusCode === 206;
  return {
    offset: isPartial ? Number(first) : 0,
    size: Number(isPartial ? total : headers['content-length']),
    modified: Date.parse(headers['last-modified'] ?? '') || 0,
    version: headers.etag,
  };
}

async function openRange({ file, start, end }: FileRange, source: Source): Promise<OpenBody> {
  const headers: Record<string, string> = {
    ...source.headers,
    ...(source.isObject && AS_STORED),
    range: `bytes=${start}-${end - 1}`,
  };
  if (file.version?.startsWith('"')) headers['if-match'] = file.version;
  const response = await send({ method: 'GET', url: source.url, headers });
  const { offset, size, modified, version } = describeResponse(response);
  const isSame =
    file.version && version
      ? bareTag(version) === bareTag(file.version)
      : modified === 0 || modified === file.modified;
  if (isSame && (Number.isNaN(size) || size === file.size) && offset <= start)
    return { response, offset };
  response.destroy();
  if (offset <= start) throw changedError(file.path, 'changed');
  throw new HttpError('the server sent another range than the one asked for');
}

/** WebHDFS has no conditional read, so the file's status is compared after the bytes have arrived. */
async function checkWebHdfsFile(file: FileStatus, { url }: Source): Promise<void> {
  const text = await textOf(await send({ method: 'GET', url: `${url}&op=GETFILESTATUS` }));
  const { length, modificationTime, fileId } = JSON.parse(text).FileStatus;
  if (length !== file.size || modificationTime !== file.modified || `${fileId}` !== file.version)
    throw changedError(file.path, 'changed');
}

async function openWebHdfs({ file, start, end }: FileRange, source: Source): Promise<OpenBody> {
  const url = `${source.url}&op=OPEN&offset=${start}&length=${end - start}`;
  try {
    return { response: await send({ method: 'GET', url }), offset: start };
  } catch (error) {
    if (error instanceof HttpError && !error.isTransient) await checkWebHdfsFile(file, source);
    throw error;
  }
}

/**
 * Downloads a range, and goes on from where a broken response ended. It rejects if the file is no
 * longer the version that was listed. `sourceFor` is called before each attempt.
 */
export async function downloadRange(
  { file, start, end }: FileRange,
  sourceFor: (isRenewal: boolean) => Promise<Source>,
): Promise<Uint8Array> {
  const bytes = Buffer.allocUnsafeSlow(end - start);
  let next = start;
  await withRetries(async (retry) => {
    const source = await sourceFor(retry.isRenewal);
    if (next < end) {
      const open = source.isWebHdfs ? openWebHdfs : openRange;
      let { response, offset } = await open({ file, start: next, end }, source);
      // A server that ignores the range sends the file from its start, and on past the range.
      for await (const chunk of bodyOf(response)) {
        if (offset + chunk.length > next && next < end) {
          next += chunk.copy(bytes, next - start, next - offset);
          retry.failures = 0;
        }
        offset += chunk.length;
        if (offset > end) break;
      }
      if (next < end) throw networkError('the response was cut short');
    }
    if (source.isWebHdfs) await checkWebHdfsFile(file, source);
  }).catch((error) => {
    if (hasStatus(error, 412, 416)) throw changedError(file.path, 'changed');
    throw hasStatus(error, 404, 410) ? changedError(file.path, 'vanished') : error;
  });
  return bytes;
}
