// Sends a local file by PUT requests, on the driver or on a worker.
import { mapConcurrently } from '../concurrency.js';
import { checkStatus, exchange, type HttpRequest, redirectOf, send, textOf } from './client.js';
import type { Source } from './download.js';
import { withRetries } from './retry.js';

const CONCURRENT_PIECES = 4;

/** A name node is asked without the data, and answers with the data node that takes them. */
async function webHdfsTarget({ url }: Source): Promise<HttpRequest> {
  const request: HttpRequest = {
    method: 'PUT',
    url,
    headers: { 'content-type': 'application/octet-stream' },
  };
  const response = await exchange(request);
  const next = redirectOf(request, response);
  if (!next) await checkStatus(response);
  response.resume();
  return next ?? request;
}

/**
 * Uploads a file in pieces of `pieceBytes`, and resolves to their ETags. An empty file is one empty
 * piece. `targetFor` is called before each attempt at a piece.
 */
export function uploadPieces(
  { path, size }: { path: string; size: number },
  pieceBytes: number,
  targetFor: (piece: number, isRenewal: boolean) => Promise<Source>,
): Promise<string[]> {
  const pieces = Array.from({ length: size > 0 ? Math.ceil(size / pieceBytes) : 1 }, (_, i) => i);
  return mapConcurrently(pieces, CONCURRENT_PIECES, (piece) =>
    withRetries(async ({ isRenewal }) => {
      const target = await targetFor(piece, isRenewal);
      const start = piece * pieceBytes;
      const response = await send({
        ...(target.isWebHdfs ? await webHdfsTarget(target) : { ...target, method: 'PUT' }),
        body: { path, start, end: Math.min(size, start + pieceBytes) },
      });
      await textOf(response);
      return response.headers.etag ?? '';
    }),
  );
}
