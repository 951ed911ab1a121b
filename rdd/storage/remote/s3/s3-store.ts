import { RddError } from '../../../errors.js';
import { uploadPieces } from '../../http/upload.js';
import { displayPath, parseUrl } from '../../paths.js';
import { folderError, type Store } from '../../store.js';
import { withTemporary } from '../../temporary.js';
import { keyedReads } from '../keyed-store.js';
import { type Account, currentAccount } from './account.js';
import { Bucket } from './bucket.js';
import { MultipartUpload, pieceBytesFor } from './multipart.js';
import { S3Output } from './s3-output.js';

/** Buckets are kept, because each remembers its region. */
const buckets = new WeakMap<Account, Map<string, Bucket>>();

async function locate(url: string): Promise<{ client: Bucket; key: string }> {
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
  return { client: bucket, key: path.slice(1) };
}

async function putObject(bucket: Bucket, key: string, path: string, size: number): Promise<void> {
  if (size <= pieceBytesFor(size)) {
    await uploadPieces({ path, size }, pieceBytesFor(size), (_, isRenewal) =>
      bucket.sign({ method: 'PUT', key }, isRenewal),
    );
    return;
  }
  const upload = await MultipartUpload.start(bucket, key);
  try {
    await upload.complete(await upload.send({ path, size }), size);
  } catch (error) {
    await upload.abort().catch(() => {});
    throw error;
  }
}

/** The store of s3:// URLs: Amazon S3, or a compatible server. */
export const s3Store: Store = {
  ...keyedReads(locate),
  async writeFile(url, content) {
    const { client: bucket, key } = await locate(url);
    if (key === '' || key.endsWith('/')) throw folderError(url);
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
    const { client: bucket, key } = await locate(url);
    await bucket.explain(`remove ${url}`, bucket.call({ method: 'DELETE', key }));
  },
  async openOutput(folder, mustBeEmpty) {
    const { client: bucket, key } = await locate(folder);
    const output = new S3Output(bucket, key.replace(/\/+$/, ''));
    if (mustBeEmpty) await output.checkIsFree();
    return output;
  },
};
