// S3 has no rename. Each attempt uploads to the final key and leaves the upload unfinished, and the
// commit completes those of the accepted attempts, between a marker and _SUCCESS.
import { randomUUID } from 'node:crypto';
import { RddError } from '../../../errors.js';
import type {
  FileStatus,
  Part,
  PartFile,
  SignedUrl,
  UploadPlan,
} from '../../../wire/storage-messages.js';
import { mapConcurrently } from '../../concurrency.js';
import {
  belongsToFolder,
  existsError,
  type Output,
  STARTED,
  SUCCESS,
  unfinishedError,
} from '../../store.js';
import type { Bucket } from './bucket.js';
import { listUploads, MultipartUpload, pieceBytesFor } from './multipart.js';

const CONCURRENT_REQUESTS = 16;
/** The keys that a save of ours may have left unfinished. */
const PART_NAME = /^([^/]*=[^/]*\/)*part-\d{5}[^/]*$/;

/** A folder that is being saved to S3. */
export class S3Output implements Output {
  readonly #bucket: Bucket;
  readonly #prefix: string;
  readonly #path: string;
  readonly #marker = `${STARTED}-${randomUUID()}`;
  /** The unfinished uploads by our own short ids, including those that are still being started. */
  readonly #uploads = new Map<string, Promise<MultipartUpload>>();
  /** The names that a commit may have created. */
  readonly #touched: string[] = [];
  #uploadCount = 0;
  #isOwner = false;
  #isClosed = false;

  constructor(bucket: Bucket, folder: string) {
    this.#bucket = bucket;
    this.#prefix = folder === '' ? '' : `${folder}/`;
    this.#path = `${bucket.root}/${folder}`;
  }

  /** Rejects if the folder holds anything but this save's marker. */
  async checkIsFree(): Promise<void> {
    const listed = await this.#explain(this.#bucket.list(this.#prefix, { limit: 2 }));
    const others = listed.filter(({ path }) => !path.endsWith(this.#marker));
    if (others.length === 0) return;
    const has = (name: string): boolean => others.some(({ path }) => path.includes(`/${name}`));
    throw has(STARTED) && !has(SUCCESS) ? unfinishedError(this.#path) : existsError(this.#path);
  }

  async beginUpload({ name, size }: PartFile): Promise<UploadPlan> {
    if (this.#isClosed) throw new RddError('That output is no longer being saved.');
    const id = String(this.#uploadCount++);
    this.#uploads.set(id, this.#explain(MultipartUpload.start(this.#bucket, this.#prefix + name)));
    await this.#upload(id);
    return { id, pieceBytes: pieceBytesFor(size) };
  }

  async signUpload(id: string, piece: number, isRenewal: boolean): Promise<SignedUrl> {
    return (await this.#upload(id)).sign(piece, isRenewal, true);
  }

  async upload(file: PartFile): Promise<Part> {
    const { id } = await this.beginUpload(file);
    const etags = await this.#explain((await this.#upload(id)).send(file));
    return { name: file.name, id, size: file.size, etags };
  }

  async commit(parts: Part[]): Promise<void> {
    try {
      // Of two saves that race, at least one sees the other's marker here and gives way.
      await this.#call('PUT', this.#marker);
      await this.checkIsFree();
      this.#isOwner = true;
      await this.publish(parts);
      await this.touch(SUCCESS);
    } catch (error) {
      await this.#rollBack().catch(() => {});
      throw error;
    }
    // Beside _SUCCESS the marker means nothing, so it does no harm if it stays.
    await this.#call('DELETE', this.#marker).catch(() => {});
  }

  async files(): Promise<FileStatus[]> {
    const listed = await this.#explain(this.#bucket.list(this.#prefix));
    return listed.filter((file) => belongsToFolder(this.#nameOf(file)));
  }

  async publish(parts: Part[]): Promise<void> {
    await mapConcurrently(parts, CONCURRENT_REQUESTS, async ({ id, name, etags = [], size }) => {
      this.#touched.push(name);
      await this.#explain((await this.#upload(id)).complete(etags, size));
      this.#uploads.delete(id);
    });
  }

  async touch(name: string): Promise<void> {
    this.#touched.push(name);
    await this.#call('PUT', name);
  }

  async removeName(name: string): Promise<void> {
    await this.#call('DELETE', name);
  }

  async remove(files: FileStatus[]): Promise<void> {
    await mapConcurrently(files, CONCURRENT_REQUESTS, (file) =>
      this.removeName(this.#nameOf(file)),
    );
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    const abort = (uploads: MultipartUpload[]): Promise<unknown> =>
      mapConcurrently(uploads, CONCURRENT_REQUESTS, (upload) => upload.abort());
    const started = await Promise.allSettled(this.#uploads.values());
    await abort(started.flatMap((each) => ('value' in each ? [each.value] : []))).catch(() => {
      process.stderr.write(
        `Some unfinished uploads under ${this.#path} could not be aborted. The next save there tries again.\n`,
      );
    });
    if (!this.#isOwner) return;
    // These are left by a driver that was killed, or by a start whose answer was lost.
    const isPart = ({ key }: MultipartUpload): boolean =>
      PART_NAME.test(key.slice(this.#prefix.length));
    await listUploads(this.#bucket, this.#prefix)
      .then((uploads) => abort(uploads.filter(isPart)))
      .catch(() => {});
  }

  /** The marker goes last, so it stays, and readers refuse the folder, if a part cannot be removed. */
  async #rollBack(): Promise<void> {
    const names = this.#touched;
    if (names.at(-1) === SUCCESS) await this.#call('DELETE', SUCCESS);
    await mapConcurrently(names, CONCURRENT_REQUESTS, (name) => this.#call('DELETE', name));
    await this.#call('DELETE', this.#marker);
  }

  #nameOf({ path }: FileStatus): string {
    return path.slice(this.#bucket.root.length + 1 + this.#prefix.length);
  }

  async #upload(id: string): Promise<MultipartUpload> {
    const upload = this.#isClosed ? undefined : this.#uploads.get(id);
    if (!upload) throw new RddError('That output is no longer being saved.');
    return upload;
  }

  #call(method: 'PUT' | 'DELETE', name: string): Promise<unknown> {
    return this.#explain(this.#bucket.call({ method, key: this.#prefix + name }));
  }

  #explain<T>(operation: Promise<T>): Promise<T> {
    return this.#bucket.explain(`save to ${this.#path}`, operation);
  }
}
