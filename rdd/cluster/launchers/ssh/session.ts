import { Writable } from 'node:stream';
import type { ClientChannel } from 'ssh2';
import { ClusterError, messageOf } from '../../../errors.js';
import { unlessAborted } from '../shell/waiting.js';
import type { Shell } from '../shell/worker-slot.js';
import type { SshConnection } from './login.js';

/** ssh2 never calls back a write to a closed channel. This stream fails such a write instead. */
function inputOf(channel: ClientChannel, ended: Promise<string>): Writable {
  let pending: ((error?: Error | null) => void) | undefined;
  const settle = (error?: Error | null): void => {
    const done = pending;
    pending = undefined;
    done?.(error);
  };
  const input = new Writable({
    highWaterMark: 1 << 20,
    // The chunks are joined, because every write costs a packet and a call of the cipher.
    writev(chunks, done) {
      pending = done;
      const parts = chunks.map(({ chunk }) => chunk);
      channel.write(parts.length === 1 ? parts[0] : Buffer.concat(parts), settle);
    },
    final(done) {
      channel.end();
      done();
    },
  });
  void ended.then((cause) => {
    settle(new Error(cause));
    input.destroy();
  });
  return input;
}

/** Runs `sh` as the connection's one session. The connection ends with it. */
export async function openSession(connection: SshConnection, signal: AbortSignal): Promise<Shell> {
  const opening = new Promise<Shell>((resolve, reject) => {
    connection.client.exec('sh', (error, channel) => {
      if (error) return reject(error);
      let exit: string | undefined;
      channel.on('exit', (code: number | null, killedBy?: string) => {
        exit = `the SSH session ${killedBy ? `was killed by ${killedBy}` : `exited with code ${code}`}`;
      });
      channel.on('error', connection.destroy).on('close', connection.destroy);
      const ended = connection.ended.then((cause) => exit ?? cause);
      const { destroy } = connection;
      resolve({
        input: inputOf(channel, ended),
        output: channel,
        errors: channel.stderr,
        ended,
        destroy,
      });
    });
  }).catch((error) => {
    throw new ClusterError(
      `The login worked, but sshd runs no command (${messageOf(error).trim()}). The account needs a shell.`,
    );
  });
  return unlessAborted(opening, signal).catch((error) => {
    connection.destroy();
    throw error;
  });
}
