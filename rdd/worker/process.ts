// A worker's life: from its greeting until its driver is gone.
import { createWriteStream, fstatSync, mkdirSync, rmSync } from 'node:fs';
import { Socket } from 'node:net';
import { resolve } from 'node:path';
import type { Writable } from 'node:stream';
import { Channel, GREETING } from '../wire/channel.js';
import {
  type DriverApi,
  HEARTBEATS_PER_TIMEOUT,
  type WorkerFacts,
  type WorkerSettings,
} from '../wire/messages.js';
import { Service } from './service.js';

/** A cut link may never close. A remote worker leaves after this many timeouts of silence. */
const DRIVER_TIMEOUTS = 12;

/** process.stdout would block this thread whenever the driver is slow to read. */
function openOutput(): Writable {
  const stats = fstatSync(1);
  const isStream = stats.isFIFO() || stats.isSocket();
  return isStream ? new Socket({ fd: 1, readable: false }) : createWriteStream('', { fd: 1 });
}

export function startWorker(bundle: string, scratchPath: string): void {
  const folder = resolve(scratchPath);
  // Fails if it exists, so the folder is never one that somebody else has prepared.
  mkdirSync(folder, { mode: 0o700 });
  let service: Service | undefined;

  const clearUp = (): void => {
    service?.threads.endChildren();
    rmSync(folder, { recursive: true, force: true, maxRetries: 10, retryDelay: 5 });
  };
  const leave = (): void => {
    clearUp();
    try {
      // Takes along whatever the tasks have started, when this process leads its group.
      process.kill(-process.pid, 'SIGKILL');
    } catch {
      // process.exit would wait for a thread that is stuck in a system call.
      process.kill(process.pid, 'SIGKILL');
    }
  };
  process.on('exit', clearUp);
  for (const signal of ['SIGTERM', 'SIGHUP', 'SIGINT']) process.on(signal, leave);

  const watchDriver = ({ heartbeatTimeout, local }: WorkerSettings): void => {
    let heard = 0;
    let silent = 0;
    setInterval(() => {
      driver.send('heartbeat', null);
      silent = driver.received === heard ? silent + 1 : 0;
      heard = driver.received;
      if (!local && silent > DRIVER_TIMEOUTS * HEARTBEATS_PER_TIMEOUT) leave();
    }, heartbeatTimeout / HEARTBEATS_PER_TIMEOUT);
  };
  const handlers = {
    init(settings: WorkerSettings): WorkerFacts {
      service = new Service(bundle, folder, settings, driver);
      driver.handlers = service;
      watchDriver(settings);
      return service.facts;
    },
  };
  const output = openOutput();
  output.write(GREETING);
  const driver: Channel<DriverApi> = new Channel(process.stdin, output, handlers);
  void driver.closed.then(leave);
}
