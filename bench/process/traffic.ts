// The bytes that pass between a driver and its local workers, read from Linux's /proc.
import { readFileSync } from 'node:fs';

/**
 * The prefix that gives a command a network of its own, so that its loopback carries nothing else.
 * The command keeps the process id that it was started with.
 */
export const OWN_NETWORK = [
  ...['unshare', '--map-root-user', '--net'],
  ...['sh', '-c', 'PATH=$PATH:/usr/sbin:/sbin ip link set lo up && exec "$@"', 'sh'],
];

/** The bytes that have crossed the loopback of this process's network, with their TCP/IP headers. */
export function loopbackBytes(pid: number): number {
  return Number(/^\s*lo:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/net/dev`, 'utf8'))?.[1]);
}

/**
 * The bytes that a process's main thread has read and written. A driver reaches local workers
 * through their standard streams and not through loopback, and it has no scratch files.
 */
export function mainThreadBytes(pid: number): number {
  const counts = readFileSync(`/proc/${pid}/task/${pid}/io`, 'utf8').matchAll(/^[rw]char: (\d+)/gm);
  return [...counts].reduce((sum, [, bytes]) => sum + Number(bytes), 0);
}
