// One HTTP exchange. It uses node:http rather than fetch, which would unpack an object that is
// stored with a Content-Encoding, and so break its offsets.
import { createReadStream } from 'node:fs';
import * as http from 'node:http';
import * as https from 'node:https';
import { pipeline } from 'node:stream';
import { HttpError, networkError, responseError } from './http-error.js';

const CONNECT_TIMEOUT_MS = 5000;
const IDLE_TIMEOUT_MS = 60_000;
const MAX_REDIRECTS = 10;
const MAX_ERROR_BYTES = 64 << 10;
const REDIRECTS = [301, 302, 303, 307, 308];
const CREDENTIAL_HEADER = /^(authorization|x-amz-)/i;
const LOOPBACK = /^(localhost|127\..*|\[::1\]|0\.0\.0\.0)$/;

/** A request. Its body is text, or a range of a local file, so that it can be sent again. */
export interface HttpRequest {
  method: 'GET' | 'HEAD' | 'PUT' | 'POST' | 'DELETE';
  url: string;
  headers?: Record<string, string>;
  body?: string | { path: string; start: number; end: number };
}

/**
 * The ports on which this process listens, while its main thread is blocked. A request to one of
 * them could never be answered.
 */
export const blockedPorts = new Set<number>();

const agents = {
  http: new http.Agent({ keepAlive: true }),
  https: new https.Agent({ keepAlive: true }),
};
const reachedOrigins = new Set<string>();

function connectionError(url: URL, error: NodeJS.ErrnoException): HttpError {
  const cause = error.code ?? error.message;
  const isTls = /CERT|SSL|TLS|VERIFY|EPROTO/.test(cause);
  const failure = networkError(`the connection to ${url.host} failed (${cause})`, !isTls);
  failure.isUnreachable = !reachedOrigins.has(url.origin);
  return failure;
}

function writeBody(outgoing: http.ClientRequest, { body = '', method }: HttpRequest): void {
  const length = typeof body === 'string' ? Buffer.byteLength(body) : body.end - body.start;
  if (method === 'PUT' || method === 'POST') outgoing.setHeader('content-length', length);
  if (typeof body === 'string') outgoing.end(body);
  else if (length === 0) outgoing.end();
  else {
    const range = { start: body.start, end: body.end - 1, highWaterMark: 1 << 20 };
    pipeline(createReadStream(body.path, range), outgoing, () => {});
  }
}

/** Sends a request, and resolves to the response whatever its status. */
export function exchange(request: HttpRequest): Promise<http.IncomingMessage> {
  const url = new URL(request.url);
  if (LOOPBACK.test(url.hostname) && blockedPorts.has(Number(url.port))) {
    const cause = 'this very process serves it, and cannot answer while it waits for the reply';
    return Promise.reject(networkError(cause, false));
  }
  const isSecure = url.protocol === 'https:';
  return new Promise((resolve, reject) => {
    const outgoing = (isSecure ? https : http).request(url, {
      method: request.method,
      headers: { 'user-agent': 'rdd-ts', 'accept-encoding': 'identity', ...request.headers },
      agent: isSecure ? agents.https : agents.http,
    });
    const giveUp = (): void => void outgoing.destroy(new Error('no answer in time'));
    outgoing.setTimeout(IDLE_TIMEOUT_MS, giveUp);
    outgoing.on('socket', (socket) => {
      if (!socket.connecting) return;
      const timer = setTimeout(giveUp, CONNECT_TIMEOUT_MS).unref();
      outgoing.once('close', () => clearTimeout(timer));
      socket.once('connect', () => {
        clearTimeout(timer);
        reachedOrigins.add(url.origin);
      });
    });
    outgoing.on('response', resolve);
    outgoing.on('error', (error) => reject(connectionError(url, error)));
    writeBody(outgoing, request);
  });
}

/** Yields a response's body. A body that is cut short is a transient error. */
export async function* bodyOf(response: http.IncomingMessage): AsyncGenerator<Buffer> {
  try {
    yield* response;
  } catch {
    throw networkError('the response was cut short');
  }
}

/** Reads a response's body as text, or as much of it as holds `limit` bytes. */
export async function textOf(response: http.IncomingMessage, limit = Infinity): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of bodyOf(response)) {
    chunks.push(chunk);
    size += chunk.length;
    if (size >= limit) break;
  }
  return Buffer.concat(chunks).toString();
}

/** Returns the request that a response redirects to, if it does. Credentials stay with their origin. */
export function redirectOf(
  request: HttpRequest,
  { statusCode = 0, headers: { location } }: http.IncomingMessage,
): HttpRequest | undefined {
  if (!REDIRECTS.includes(statusCode) || location === undefined) return undefined;
  const from = new URL(request.url);
  // Node gives a header's bytes as Latin-1, and some servers send an address in raw UTF-8.
  const address = location.replace(
    /[\x80-\xff]/g,
    (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`,
  );
  const to = URL.canParse(address, request.url) ? new URL(address, from) : undefined;
  if (!to || (to.protocol !== 'https:' && to.protocol !== from.protocol))
    throw new HttpError('the server redirected to an address that is not HTTPS');
  const isSameOrigin = to.origin === from.origin;
  // A relative address inherits the login of the one before it, which is right only in its origin.
  if (!isSameOrigin) to.username = to.password = '';
  else if (!to.username) [to.username, to.password] = [from.username, from.password];
  const headers = Object.entries(request.headers ?? {}).filter(
    ([name]) => isSameOrigin || !CREDENTIAL_HEADER.test(name),
  );
  return { ...request, url: to.href, headers: Object.fromEntries(headers) };
}

/** Rejects with the error in a response, unless its status is one of success. */
export async function checkStatus(response: http.IncomingMessage): Promise<void> {
  const { statusCode = 0, headers } = response;
  if (statusCode >= 200 && statusCode < 300) return;
  throw responseError(statusCode, headers, await textOf(response, MAX_ERROR_BYTES).catch(() => ''));
}

/** Sends a request, follows its redirects, and resolves to a successful response. */
export async function send(first: HttpRequest): Promise<http.IncomingMessage> {
  let request = first;
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const response = await exchange(request);
    if (response.headers.location && REDIRECTS.includes(response.statusCode ?? 0))
      response.resume();
    const next = redirectOf(request, response);
    if (!next) return checkStatus(response).then(() => response);
    request = next;
  }
  throw new HttpError(`the server redirected more than ${MAX_REDIRECTS} times`);
}
