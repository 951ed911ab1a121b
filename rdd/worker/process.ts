// The worker's main thread: it connects to the driver, sends heartbeats, and exits with the driver.
import { createWriteStream, fstatSync, mkdirSync, rmSync } from 'node:fs';
import { Socket } from 'node:net';
import { resolve } from 'node:path';
import type { Writable } from 'node:stream';
import { restoreHostLocale } from '../cluster/locale.js';
import { GREETING, RpcChannel } from '../wire/channel.js';
import {
  type DriverApi,
  HEARTBEATS_PER_TIMEOUT,
  type WorkerResources,
  type WorkerSettings,
} from '../wire/messages.js';
import { WorkerService } from './service.js';

/**
 * Opens stdout for asynchronous writes. `process.stdout` would block whenever the driver reads
 * slowly.
 */
function openOutput(): Writable {
  const stats = fstatSync(1);
  const isStream = stats.isFIFO() || stats.isSocket();
  return isStream ? new Socket({ fd: 1, readable: false }) : createWriteStream('', { fd: 1 });
}

/**
 * Runs this process as a worker that talks to its driver over stdin and stdout. It creates the
 * scratch folder at `scratchPath`, and removes it on exit.
 */
export function startWorker(bundle: string, scratchPath: string): void {
  const folder = resolve(scratchPath);
  // This fails if the folder exists, so the worker never uses one that somebody else has prepared.
  mkdirSync(folder, { mode: 0o700 });
  let service: WorkerService | undefined;

  const cleanUp = (): void => {
    service?.threads.killChildren();
    rmSync(folder, { recursive: true, force: true, maxRetries: 10, retryDelay: 5 });
  };
  const shutDown = (): void => {
    cleanUp();
    try {
      // If this process leads its group, this also kills any processes that tasks have started.
      process.kill(-process.pid, 'SIGKILL');
    } catch {
      // process.exit would wait for a thread that is stuck in a system call.
      process.kill(process.pid, 'SIGKILL');
    }
  };
  process.on('exit', cleanUp);
  for (const signal of ['SIGTERM', 'SIGHUP', 'SIGINT']) process.on(signal, shutDown);

  const watchDriver = ({ heartbeatTimeout, driverTimeout, local }: WorkerSettings): void => {
    const interval = heartbeatTimeout / HEARTBEATS_PER_TIMEOUT;
    let lastReceived = 0;
    let silentIntervals = 0;
    setInterval(() => {
      driver.send('heartbeat', null);
      silentIntervals = driver.bytesReceived === lastReceived ? silentIntervals + 1 : 0;
      lastReceived = driver.bytesReceived;
      if (!local && (silentIntervals - 1) * interval > driverTimeout) shutDown();
    }, interval);
  };
  const handlers = {
    init(settings: WorkerSettings): WorkerResources {
      // Each task thread starts with a copy of this environment.
      restoreHostLocale();
      for (const [name, value] of settings.env) {
        if (value === undefined) delete process.env[name];
        else process.env[name] = value;
      }
      service = new WorkerService(bundle, folder, settings, driver);
      driver.handlers = service;
      watchDriver(settings);
      return service.resources;
    },
  };
  const output = openOutput();
  output.write(GREETING);
  const driver: RpcChannel<DriverApi> = new RpcChannel(process.stdin, output, handlers);
  void driver.closed.then(shutDown);
}
