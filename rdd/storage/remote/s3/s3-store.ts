import { RddError } from '../../../errors.js';
import { downloadRange } from '../../http/download.js';
import { uploadPieces } from '../../http/upload.js';
import { displayPath, parseUrl } from '../../paths.js';
import type { Store } from '../../store.js';
import { withTemporary } from '../../temporary.js';
import { expand } from '../expand.js';
import { type Account, currentAccount } from './account.js';
import { Bucket } from './bucket.js';
import {
  abortUpload,
  completeUpload,
  pieceBytesFor,
  sendPieces,
  startUpload,
} from './multipart.js';
import { S3Output } from './s3-output.js';

/** Buckets are kept, because each remembers its region. */
const buckets = new WeakMap<Account, Map<string, Bucket>>();

async function locate(url: string): Promise<{ bucket: Bucket; key: string }> {
  const { scheme, authority: name, path } = parseUrl(url);
  if (!/^\w[\w.-]*$/.test(name)) {
    throw new RddError(
      `${displayPath(url)} does not start with a bucket's name alone. Write s3://bucket/key, and ` +
        'give the server in AWS_ENDPOINT_URL and the keys in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.',
    );
  }
  const account = await currentAccount();
  const root = `${scheme}://${name}`;
  const known = buckets.get(account) ?? new Map<string, Bucket>();
  const bucket = known.get(root) ?? new Bucket(root, name, account);
  buckets.set(account, known.set(root, bucket));
  return { bucket, key: path.slice(1) };
}

async function putObject(bucket: Bucket, key: string, path: string, size: number): Promise<void> {
  if (size <= pieceBytesFor(size)) {
    await uploadPieces({ path, size }, pieceBytesFor(size), (_, isRenewal) =>
      bucket.sign({ method: 'PUT', key }, isRenewal),
    );
    return;
  }
  const upload = await startUpload(bucket, key);
  try {
    await completeUpload(bucket, upload, await sendPieces(bucket, upload, { path, size }), size);
  } catch (error) {
    await abortUpload(bucket, upload).catch(() => {});
    throw error;
  }
}

/** The store of s3:// URLs: Amazon S3, or a compatible server. */
export const s3Store: Store = {
  async list(pattern) {
    const { bucket, key } = await locate(pattern);
    const files = expand(
      {
        root: bucket.root,
        stat: (name) => bucket.stat(name),
        list: (prefix) => bucket.list(prefix),
        hasMarkers: true,
      },
      key,
    );
    return bucket.explain(`read ${displayPath(pattern)}`, files);
  },
  async read(file, start, end) {
    const { bucket, key } = await locate(file.path);
    const bytes = downloadRange({ file, start, end }, (isRenewal) =>
      bucket.sign({ method: 'GET', key }, isRenewal),
    );
    return bucket.explain(`read ${file.path}`, bytes);
  },
  async signRead(file, isRenewal) {
    const { bucket, key } = await locate(file.path);
    return bucket.sign({ method: 'GET', key }, isRenewal, true);
  },
  async writeFile(url, content) {
    const { bucket, key } = await locate(url);
    if (key === '' || key.endsWith('/'))
      throw new RddError(`${url} is a folder. Give the name of a file.`);
    // This finds the bucket's region, and a wrong address, before the content is computed.
    await bucket.explain(
      `write ${url}`,
      bucket.stat(key).catch((error) => (error.status ? undefined : Promise.reject(error))),
    );
    await withTemporary(content, (path, size) =>
      bucket.explain(`write ${url}`, putObject(bucket, key, path, size)),
    );
  },
  async removeFile(url) {
    const { bucket, key } = await locate(url);
    await bucket.explain(`remove ${url}`, bucket.call({ method: 'DELETE', key }));
  },
  async openOutput(folder) {
    const { bucket, key } = await locate(folder);
    const output = new S3Output(bucket, key.replace(/\/+$/, ''));
    await output.checkIsFree();
    return output;
  },
};
