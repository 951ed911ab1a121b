// A multipart upload stays invisible until it is completed, which is what a commit needs.
import type { Source } from '../../http/download.js';
import { HttpError, hasStatus } from '../../http/http-error.js';
import { uploadPieces } from '../../http/upload.js';
import { elementsNamed, textIn } from '../xml.js';
import type { Bucket } from './bucket.js';

const MIN_PIECE_BYTES = 16 << 20;
const MAX_PIECES = 10_000;

/** Returns the size of the pieces in which a file is uploaded. */
export const pieceBytesFor = (size: number): number =>
  Math.max(MIN_PIECE_BYTES, Math.ceil(size / MAX_PIECES));

/** An upload that has been started. */
export class MultipartUpload {
  constructor(
    private readonly bucket: Bucket,
    readonly key: string,
    private readonly uploadId: string,
  ) {}

  static async start(bucket: Bucket, key: string): Promise<MultipartUpload> {
    const { xml } = await bucket.call({ method: 'POST', key, query: { uploads: '' } });
    const uploadId = textIn(xml, 'UploadId');
    if (!uploadId) throw new HttpError('the server answered, but not as S3 does');
    return new MultipartUpload(bucket, key, uploadId);
  }

  /** Signs the request that sends one piece. Pieces count from 0. */
  sign(piece: number, isRenewal: boolean, isForWorker = false): Promise<Source> {
    const query = { partNumber: String(piece + 1), uploadId: this.uploadId };
    return this.bucket.sign({ method: 'PUT', key: this.key, query }, isRenewal, isForWorker);
  }

  /** Sends a file from the driver's disk, and resolves to the ETags of its pieces. */
  send(file: { path: string; size: number }): Promise<string[]> {
    return uploadPieces(file, pieceBytesFor(file.size), (i, isRenewal) => this.sign(i, isRenewal));
  }

  /** Makes an upload of `size` bytes visible. */
  async complete(etags: string[], size: number): Promise<void> {
    const { bucket, key, uploadId } = this;
    const pieces = etags.map(
      (etag, i) =>
        `<Part><PartNumber>${i + 1}</PartNumber><ETag>${etag.replace(/[<>&]/g, '')}</ETag></Part>`,
    );
    const body = `<CompleteMultipartUpload>${pieces.join('')}</CompleteMultipartUpload>`;
    let failure: unknown = new HttpError('the server did not confirm the upload');
    try {
      const { xml } = await bucket.call({ method: 'POST', key, query: { uploadId }, body });
      if (elementsNamed(xml, 'CompleteMultipartUploadResult').length > 0) return;
    } catch (error) {
      if (!hasStatus(error, 404)) throw error;
      failure = error;
    }
    // If the answer to a first attempt was lost, the second finds the upload gone and the object there.
    if ((await bucket.stat(key))?.size !== size) throw failure;
  }

  /** Discards the upload and its pieces. */
  async abort(): Promise<void> {
    const { bucket, key, uploadId } = this;
    await bucket.call({ method: 'DELETE', key, query: { uploadId } }).catch((error) => {
      if (!hasStatus(error, 404)) throw error;
    });
  }
}

/** Lists the unfinished uploads whose keys start with `prefix`. */
export async function listUploads(bucket: Bucket, prefix: string): Promise<MultipartUpload[]> {
  const uploads: MultipartUpload[] = [];
  for (let from = {}; ; ) {
    const query: Record<string, string> = { uploads: '', prefix, ...from };
    const { xml } = await bucket.call({ method: 'GET', key: '', query });
    for (const entry of elementsNamed(xml, 'Upload'))
      uploads.push(
        new MultipartUpload(bucket, textIn(entry, 'Key') ?? '', textIn(entry, 'UploadId') ?? ''),
      );
    const next = textIn(xml, 'NextUploadIdMarker');
    if (textIn(xml, 'IsTruncated') !== 'true' || !next || next === query['upload-id-marker'])
      return uploads.filter(({ key }) => key.startsWith(prefix));
    from = { 'key-marker': textIn(xml, 'NextKeyMarker') ?? '', 'upload-id-marker': next };
  }
}
