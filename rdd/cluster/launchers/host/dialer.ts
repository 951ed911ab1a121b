// Runs in a Spark executor's slot as `node -e`, so it imports nothing but Node's own modules. It
// offers the driver a shell, and a new one whenever that ends, until the driver or executor is gone.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { hostname } from 'node:os';
import { connect, type TLSSocket } from 'node:tls';

const DIAL_TIMEOUT_MS = 20_000;

const [host, port] = process.argv.slice(1);
const { RDD_DIAL_KEY: key = '', ...env } = process.env;

async function dial(): Promise<TLSSocket> {
  const socket = connect({
    host,
    port: Number(port),
    minVersion: 'TLSv1.3',
    pskCallback: () => ({ identity: 'rdd-ts', psk: Buffer.from(key, 'hex') }),
    // The key proves who the driver is. With no authority to trust, no certificate can stand in.
    ca: [],
    checkServerIdentity: () => undefined,
  });
  socket.setTimeout(DIAL_TIMEOUT_MS, () => socket.destroy(new Error('no answer')));
  await once(socket, 'secureConnect');
  return socket.setTimeout(0).setNoDelay(true).setKeepAlive(true, 10_000);
}

async function serve(socket: TLSSocket): Promise<void> {
  const shell = spawn('sh', { stdio: ['pipe', 'pipe', 'inherit'], env });
  shell.stdin.on('error', () => {});
  // The socket stays half open after the driver's input ends, because the driver takes our close to
  // mean that clean-up is done.
  socket.allowHalfOpen = true;
  socket.on('error', () => {});
  socket.on('close', () => {
    shell.stdin.end();
    shell.stdout.resume();
  });
  socket.pipe(shell.stdin);
  shell.stdout.pipe(socket, { end: false });
  await once(shell, 'close');
  socket.destroy();
}

process.title = 'rdd-dialer';
// When an executor is lost, Spark reruns its task elsewhere. Exiting then closes the shell's input,
// which ends the worker.
const executor = process.ppid;
setInterval(() => process.ppid !== executor && process.exit(1), 250).unref();

try {
  for (;;) await serve(await dial());
} catch (error) {
  console.log(
    `${hostname()} cannot reach the driver at ${host}:${port} (${(error as Error).message}). ` +
      'Set "driverHost" and "driverPort" in the cluster config to what executors can reach.',
  );
}
