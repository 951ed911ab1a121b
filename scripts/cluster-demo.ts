// Runs three SSH servers on loopback until Ctrl-C, to try a cluster on one machine.
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { startLoopbackCluster } from './cluster-demo/loopback.js';
import { SSHD } from './cluster-demo/openssh.js';

const folder = resolve('.demo-cluster');
const pidFile = `${folder}/pid`;

function isRunning(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch {
    return false;
  }
}

const earlier = existsSync(pidFile) ? Number(readFileSync(pidFile, 'utf8')) : 0;
if (isRunning(earlier)) {
  console.error(`The demo is already running as process ${earlier}. If not, remove ${folder}.`);
  process.exit(1);
}
const remove = (): void => rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
remove();
mkdirSync(folder, { mode: 0o700 });
writeFileSync(pidFile, String(process.pid));
process.on('exit', remove);
const interrupted = new Promise((wake) => {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, wake);
});

const cluster = await startLoopbackCluster(folder);
const config = relative('.', cluster.config);
const ports = cluster.hosts.map(({ port }) => port).join(', ');
if (!SSHD) console.error("OpenSSH's sshd is not installed, so the ssh2 package stands in for it.");
console.log(`Three ${SSHD ? 'OpenSSH' : 'SSH'} servers listen on 127.0.0.1, ports ${ports}. In another terminal, try:

  npx rdd doctor --cluster ${config}
  npm start -- --cluster ${config}

Ctrl-C stops the servers and removes their keys.`);
await interrupted;
await cluster.stop();
