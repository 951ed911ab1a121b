import { createHash, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { brotliCompressSync, constants } from 'node:zlib';
import { ClusterError, messageOf } from '../../errors.js';
import { workerBundlePath } from '../bundle.js';
import type { WorkerLink } from '../launcher.js';
import { supervisorScript } from './host/script.js';
import type { HostInfo } from './host/supervisor.js';
import { tailOf, unlessAborted, waitAtMost } from './shell/waiting.js';
import type { Shell, WorkerSlot } from './shell/worker-slot.js';

/**
 * How long a shell gets to end. It is enough for the supervisor to kill a frozen worker and remove
 * its files.
 */
const CLOSE_MS = 4000;

/** The login worked, but the host lacks Node or a scratch folder. */
export class HostSetupError extends ClusterError {}

let bundle: { code: Buffer; hash: string; compressed?: Buffer } | undefined;

/** Every new host gets the bundle over the driver's link. A higher quality takes seconds. */
const COMPRESSION = { params: { [constants.BROTLI_PARAM_QUALITY]: 5 } };

function workerBundle(): NonNullable<typeof bundle> {
  if (!bundle) {
    const code = readFileSync(workerBundlePath());
    bundle = { code, hash: createHash('sha256').update(code).digest('hex') };
  }
  return bundle;
}

/** Resolves with what follows `marker` on its line, skipping what login scripts print. */
function lineAfter(marker: string, output: Readable): Promise<string> {
  const pattern = new RegExp(`${marker} ([!{].*)\\r?\\n`);
  let text = '';
  return new Promise((resolve) => {
    output.on('readable', function scan() {
      for (let chunk = output.read(); chunk !== null; chunk = output.read()) {
        text = text.slice(-16_384) + chunk.toString('latin1');
        const match = pattern.exec(text);
        if (!match) continue;
        output.off('readable', scan);
        return resolve(Buffer.from(match[1], 'latin1').toString());
      }
    });
  });
}

async function closeShell(shell: Shell, graceMs: number): Promise<void> {
  shell.input.end();
  shell.output.resume();
  await waitAtMost(graceMs, shell.ended);
  shell.destroy();
  await waitAtMost(CLOSE_MS, shell.ended);
}

/**
 * Opens a shell in `slot`, finds Node there, uploads the worker bundle unless the host has cached
 * it, and starts a worker.
 */
export async function bootWorker(
  slot: WorkerSlot,
  signal: AbortSignal,
): Promise<{ link: WorkerLink; hostInfo: HostInfo }> {
  signal.throwIfAborted();
  const upload = workerBundle();
  const marker = `rdd-ts-${randomBytes(8).toString('hex')}`;
  const shell = await slot.open(signal);
  const stderr = tailOf(shell.errors);
  const withStderr = (cause: string): string => (stderr() ? `${cause}: ${stderr()}` : cause);
  const closed = shell.ended.then(withStderr);
  // A broken stream is reported through `ended`, which knows the cause.
  shell.input.on('error', () => {});
  shell.output.on('error', () => {});

  try {
    shell.input.write(supervisorScript(marker, upload.hash, slot));
    const answer = Promise.race([
      lineAfter(marker, shell.output),
      closed.then((cause) => new ClusterError(`No worker started, because ${cause}`)),
    ]);
    const line = await unlessAborted(answer, signal).catch((reason) => {
      throw stderr() ? new ClusterError(`${messageOf(reason)} Last heard: ${stderr()}`) : reason;
    });
    if (line instanceof Error) throw line;
    if (line.startsWith('!')) throw new HostSetupError(line.slice(1));
    const hostInfo: HostInfo = JSON.parse(line);

    if (!hostInfo.bundleCached) upload.compressed ??= brotliCompressSync(upload.code, COMPRESSION);
    const body = (!hostInfo.bundleCached && upload.compressed) || Buffer.alloc(0);
    const length = Buffer.alloc(4);
    length.writeUInt32BE(body.length);
    shell.input.write(Buffer.concat([length, body]));

    const { input, output } = shell;
    return { link: { input, output, closed, kill: () => closeShell(shell, CLOSE_MS) }, hostInfo };
  } catch (error) {
    await closeShell(shell, 0);
    throw error;
  }
}
