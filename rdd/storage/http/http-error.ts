import { type IncomingHttpHeaders, STATUS_CODES } from 'node:http';
import { RddError } from '../../errors.js';

const TRANSIENT_STATUSES = [408, 429, 500, 502, 503, 504];
const TRANSIENT_CODES =
  /^(RequestTimeout|SlowDown|InternalError|Throttling\w*|(Retriable|SafeMode)Exception)$/;

/**
 * A request that failed. Its message is a clause such as "the server answered 403", and holds no
 * URL, since a URL may be signed.
 */
export class HttpError extends RddError {
  /** The response's status, or undefined if none arrived whole. */
  status: number | undefined;
  /** The service's own name for the error, such as NoSuchKey. */
  code = '';
  headers: IncomingHttpHeaders = {};
  /** Whether the same request may succeed later. */
  isTransient = false;
  /** Whether no connection to this server has ever been made. */
  isUnreachable = false;
}

/** Makes the error for a connection that failed or broke. */
export function networkError(cause: string, isTransient = true): HttpError {
  return Object.assign(new HttpError(cause), { isTransient });
}

/** Reads the exception of a WebHDFS response. Its first line says which path or permission is wrong. */
function remoteException(body: string): { code: string; detail: string } | undefined {
  try {
    const { exception, message } = JSON.parse(body).RemoteException;
    const [line] = String(message ?? '').split('\n');
    return { code: /^\w*/.exec(exception)?.[0] ?? '', detail: `: ${line.slice(0, 200)}` };
  } catch {
    return undefined;
  }
}

/** Makes the error for a response. Of an S3 body only the code is kept: the rest quotes the keys. */
export function responseError(
  status: number,
  headers: IncomingHttpHeaders,
  body: string,
): HttpError {
  const { code, detail } = remoteException(body) ?? {
    code: /<Code>([\w.]{1,60})<\/Code>/.exec(body)?.[1] ?? '',
    detail: '',
  };
  const name = code || (STATUS_CODES[status] ?? '');
  return Object.assign(new HttpError(`the server answered ${status} ${name}${detail}`), {
    status,
    code,
    headers,
    isTransient: TRANSIENT_STATUSES.includes(status) || TRANSIENT_CODES.test(code),
  });
}

/** Tells whether an error is a response with one of these statuses. */
export const hasStatus = (error: unknown, ...statuses: number[]): boolean =>
  error instanceof HttpError && statuses.includes(error.status ?? 0);

function remedyFor(error: HttpError, credentials: string): string {
  if (error.code === 'RequestTimeTooSkewed') return "Correct this machine's clock.";
  if (hasStatus(error, 401, 403) || /Token|Authorization/.test(error.code)) return credentials;
  if (error.status === undefined && (error.isUnreachable || !error.isTransient))
    return 'Check the address and the network.';
  return error.isTransient ? 'It kept failing, so try again later.' : 'Check the path.';
}

/**
 * Turns an HttpError into a message for the user, and returns any other error as it is. `action`
 * completes "Cannot", and `credentials` is the remedy when access is denied.
 */
export function explainHttpError(
  error: unknown,
  action: string,
  credentials = 'Check the credentials and permissions.',
): unknown {
  if (!(error instanceof HttpError)) return error;
  return new RddError(`Cannot ${action}: ${error.message}. ${remedyFor(error, credentials)}`);
}
