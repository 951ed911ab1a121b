// The requests of the S3 API that reading and saving need.

import type { IncomingHttpHeaders } from 'node:http';
import { unescape as percentDecode } from 'node:querystring';
import { AwsV4Signer } from 'aws4fetch';
import { RddError } from '../../../errors.js';
import { type HttpRequest, send, textOf } from '../../http/client.js';
import { AS_STORED, type Source } from '../../http/download.js';
import {
  explainHttpError,
  HttpError,
  hasStatus,
  networkError,
  responseError,
} from '../../http/http-error.js';
import { withRetries } from '../../http/retry.js';
import type { ListedFile } from '../../store.js';
import type { Listing } from '../expand.js';
import type { KeyedClient } from '../keyed-store.js';
import { elementsNamed, isCutShort, parseXml, textIn, type XmlNode } from '../xml.js';
import type { Account } from './account.js';

/** How long a URL that a worker gets stays valid. A worker asks again when it is refused. */
const SIGNED_URL_SECONDS = 900;

/** One operation on a key, or on the bucket if the key is empty. */
interface S3Request {
  method: HttpRequest['method'];
  key: string;
  query?: Record<string, string>;
  body?: string;
}

/** Escapes as signatures demand, which is more than `encodeURIComponent` does. */
const escapeText = (text: string): string =>
  encodeURIComponent(text).replace(
    /[!'()*]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
  );

const queryText = (entries: Iterable<[string, string]>): string =>
  Array.from(entries, ([name, value]) => `${escapeText(name)}=${escapeText(value)}`).join('&');

/** A listing gives milliseconds and a header only seconds. */
const wholeSeconds = (date = ''): number => Math.floor(Date.parse(date) / 1000) * 1000 || 0;

/** A client of one bucket. */
export class Bucket implements KeyedClient {
  /** The bucket's URL as the user wrote it, such as s3://logs. */
  readonly root: string;
  readonly #name: string;
  readonly #account: Account;
  readonly #signingKeys = new Map<string, ArrayBuffer>();
  #region: string;
  #isAnonymous = false;

  constructor(root: string, name: string, account: Account) {
    this.root = root;
    this.#name = name;
    this.#account = account;
    this.#region = account.region;
  }

  explain<T>(action: string, operation: Promise<T>): Promise<T> {
    return operation.catch((error) => {
      const remedy = this.#isAnonymous
        ? 'No credentials were found. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE.'
        : 'Check the AWS credentials, their permissions and AWS_REGION.';
      throw explainHttpError(error, action, remedy);
    });
  }

  /** Signs a request: in its headers for the driver, or in its URL for a worker. */
  async sign(request: S3Request, isRenewal: boolean, isForWorker = false): Promise<Source> {
    const credentials = await this.#account.credentials(isRenewal);
    const url = this.#urlOf(request);
    this.#isAnonymous = !credentials;
    if (!credentials) return { url: url.href, isObject: true };
    if (isForWorker) url.searchParams.set('X-Amz-Expires', String(SIGNED_URL_SECONDS));
    const { accessKeyId, secretAccessKey, sessionToken } = credentials;
    const signed = await new AwsV4Signer({
      ...{ accessKeyId, secretAccessKey, sessionToken },
      method: request.method,
      url: url.href,
      service: 's3',
      region: this.#region,
      signQuery: isForWorker,
      cache: this.#signingKeys,
    }).sign();
    // URLSearchParams writes a space as a plus sign, which not every server reads back as one.
    signed.url.search = queryText(signed.url.searchParams);
    if (isForWorker) return { url: signed.url.href, isObject: true };
    return { url: signed.url.href, isObject: true, headers: Object.fromEntries(signed.headers) };
  }

  sourceOf(key: string, isRenewal: boolean, isForWorker: boolean): Promise<Source> {
    return this.sign({ method: 'GET', key }, isRenewal, isForWorker);
  }

  /** Sends a request from the driver, with retries. */
  call(request: S3Request): Promise<{ headers: IncomingHttpHeaders; xml: XmlNode }> {
    const { method, body } = request;
    return withRetries(async ({ isRenewal }) => {
      const region = this.#region;
      const source = await this.sign(request, isRenewal);
      const headers = { ...source.headers, ...(method === 'HEAD' && AS_STORED) };
      const response = await send({ url: source.url, headers, method, body }).catch((error) =>
        Promise.reject(this.#followRegion(error, region)),
      );
      const text = await textOf(response);
      if (isCutShort(text)) throw networkError('the response was cut short');
      const xml = parseXml(text);
      // A request that takes long gets its status first, and may still fail in the body.
      if (elementsNamed(xml, 'Error').length > 0) throw responseError(500, {}, text);
      return { headers: response.headers, xml };
    });
  }

  /** Looks up one object. */
  async stat(key: string): Promise<ListedFile | undefined> {
    try {
      const { headers } = await this.call({ method: 'HEAD', key });
      return {
        path: `${this.root}/${key}`,
        size: Number(headers['content-length'] ?? 0),
        modified: wholeSeconds(headers['last-modified']),
        version: headers.etag,
      };
    } catch (error) {
      if (hasStatus(error, 404)) return undefined;
      if (!hasStatus(error, 400, 403)) throw error;
      // A missing key is refused too where listing is limited, and a HEAD response gives no cause.
      const [first] = await this.list(key, { limit: 1 });
      if (first?.path === `${this.root}/${key}`) throw error;
      return undefined;
    }
  }

  /** Lists the objects whose keys start with `prefix`, page by page, until it has `limit`. */
  async list(prefix: string, { limit = Infinity }: Listing = {}): Promise<ListedFile[]> {
    const files: ListedFile[] = [];
    const query: Record<string, string> = { 'list-type': '2', prefix, 'encoding-type': 'url' };
    while (files.length < limit) {
      const { xml } = await this.call({ method: 'GET', key: '', query });
      const isTruncated = textIn(xml, 'IsTruncated');
      if (elementsNamed(xml, 'ListBucketResult').length === 0)
        throw new HttpError('the server answered, but not as S3 does');
      // XML cannot hold every key, so they are asked for escaped. A server may ignore that.
      const isEscaped = textIn(xml, 'EncodingType') === 'url';
      for (const entry of elementsNamed(xml, 'Contents')) {
        const given = textIn(entry, 'Key') ?? '';
        const key = isEscaped ? percentDecode(given.replaceAll('+', ' ')) : given;
        // Consoles and Hadoop store an empty object to show a folder.
        if (/(\/|_\$folder\$)$/.test(key)) continue;
        files.push({
          path: `${this.root}/${key}`,
          size: Number(textIn(entry, 'Size')),
          modified: wholeSeconds(textIn(entry, 'LastModified')),
          version: textIn(entry, 'ETag')?.replace(/^"?(.*?)"?$/, '"$1"'),
        });
      }
      if (isTruncated !== 'true') break;
      const token = textIn(xml, 'NextContinuationToken');
      if (!token || token === query['continuation-token'])
        throw new HttpError('the server cut its listing short, with no way to go on');
      query['continuation-token'] = token;
    }
    return files;
  }

  /** Amazon names a bucket's real region when it is asked in another. */
  #followRegion(error: unknown, triedRegion: string): unknown {
    const region = error instanceof HttpError && error.headers['x-amz-bucket-region'];
    if (typeof region !== 'string' || region === triedRegion || !/^[\w-]+$/.test(region))
      return error;
    this.#region = region;
    return Object.assign(error as HttpError, { isTransient: true });
  }

  #urlOf({ key, query = {} }: S3Request): URL {
    if (/(^|\/)\.\.?(\/|$)/.test(key)) {
      throw new RddError(
        `${this.root}/${key} has a folder named . or .., which a URL cannot hold. Rename it.`,
      );
    }
    const path = key.split('/').map(escapeText).join('/');
    const { endpoint } = this.#account;
    const amazon = `s3.${this.#region}.amazonaws.com${this.#region.startsWith('cn-') ? '.cn' : ''}`;
    // A name with dots would not match the certificate as a part of the host's name.
    const base =
      !endpoint && /^[a-z\d-]+$/.test(this.#name)
        ? `https://${this.#name}.${amazon}`
        : `${endpoint?.href.replace(/\/$/, '') ?? `https://${amazon}`}/${this.#name}`;
    const url = new URL(path === '' ? base : `${base}/${path}`);
    url.search = queryText(Object.entries(query));
    return url;
  }
}
