// A network of four hosts and a driver's machine, in Linux namespaces with no way out. Needs root.
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startDaemon } from '../../scripts/cluster-demo/daemon.js';
import { makeHostFiles } from '../../scripts/cluster-demo/host.js';
import { processes } from './processes.js';

export const DRIVER_ADDRESS = '10.77.0.100';
const UNSHARE = ['unshare', '--net', '--mount', '--uts'];

const DRIVER = `
  hostname driver
  mount --bind "$1" /etc/hosts
  ip link set lo up
  ip link add name lan type bridge
  ip address add ${DRIVER_ADDRESS}/24 dev lan
  ip link set lan up
  echo ready
  exec sleep infinity`;

// The host's root is empty but for the system's folders, Node, and what is lent to it. Its first
// process reaps orphans, and takes every other one with it when it ends.
const HOST = `
  name=$1 root=$2 hosts=$3 project=$4
  shift 4
  hostname "$name"
  ip link set lo up
  mount -t tmpfs -o mode=755 none "$root"
  mkdir -p "$root/proc" "$root/run/sshd" "$root/root" "$root/var/tmp"
  mkdir -m 1777 "$root/tmp"
  for folder in /bin /sbin /lib /lib64 /usr /etc /dev /sys; do
    [ ! -e $folder ] || { mkdir "$root$folder"; mount --rbind $folder "$root$folder"; }
  done
  [ ! -d "$root$project" ] || mount -t tmpfs none "$root$project"
  mount -t proc none "$root/proc"
  mount --bind "$hosts" "$root/etc/hosts"
  while [ $# -gt 0 ]; do
    mkdir -p "$(dirname "$root$2")"
    if [ -d "$1" ]; then mkdir -p "$root$2"; else touch "$root$2"; fi
    mount --bind "$1" "$root$2"
    shift 2
  done
  exec chroot "$root" sh -c 'echo ready; sleep infinity & wait'`;

function machine(entry) {
  const inside = (...command) => ['nsenter', ...entry, ...command];
  const run = (...command) => {
    const [program, ...args] = inside(...command);
    return execFileSync(program, args, { encoding: 'utf8', stdio: 'pipe' });
  };
  return { inside, run };
}

/** `lent` maps paths on the hosts to paths here. Each host also sees its own folder. */
export async function startNetwork(folder, userKey, lent = {}) {
  const names = [1, 2, 3, 4].map((n) => ({ name: `host${n}`, address: `10.77.0.${n}` }));
  const hostsFile = join(folder, 'hosts');
  const lines = names.map(({ name, address }) => `${address} ${name}\n`).join('');
  writeFileSync(hostsFile, `127.0.0.1 localhost\n${DRIVER_ADDRESS} driver\n${lines}`);
  const holder = await startDaemon([...UNSHARE, 'sh', '-ec', DRIVER, 'sh', hostsFile], /^ready/m);
  const driver = machine(['-t', String(holder.pid), '-n', '-m', '-u', `--wd=${process.cwd()}`]);

  async function startHost({ name, address }) {
    const files = makeHostFiles(join(folder, name), userKey);
    const root = join(folder, `${name}-root`);
    mkdirSync(root);
    const mounts = {
      [files.folder]: files.folder,
      '/opt/node/bin/node': process.execPath,
      ...lent,
    };
    const args = Object.entries(mounts).flatMap(([there, here]) => [here, there]);
    const script = ['sh', '-ec', HOST, 'sh', name, root, hostsFile, process.cwd(), ...args];
    const outer = await startDaemon([...UNSHARE, '--pid', '--kill-child', ...script], /^ready/m);
    const first = processes().find(
      (p) => p.parent === outer.pid && p.args.startsWith('sh -c echo'),
    );
    const pid = String(first.pid);
    const host = machine(['-t', pid, '-n', '-m', '-u', '-p', '-r', '-w']);
    driver.run('ip', 'link', 'add', 'name', name, 'type', 'veth', 'peer', 'eth0', 'netns', pid);
    driver.run('ip', 'link', 'set', name, 'master', 'lan', 'up');
    host.run('ip', 'address', 'add', `${address}/24`, 'dev', 'eth0');
    host.run('ip', 'link', 'set', 'eth0', 'up');
    return {
      ...files,
      ...host,
      name,
      address,
      /** Replaces the host's nftables rules for what comes in and what goes out. */
      firewall(input = '', output = '') {
        const chain = (hook, rules) =>
          `chain ${hook} { type filter hook ${hook} priority 0\n${rules}\n}`;
        const table = `table inet test {\n${chain('input', input)}\n${chain('output', output)}\n}`;
        host.run('nft', `flush ruleset\n${table}`);
      },
      /** Its live processes, with their ids on the host. */
      processes: () =>
        [...host.run('ps', '-Aww', '-o', 'pid=,stat=,args=').matchAll(/(\d+) +([^Z\s]\S*) +(.*)/g)]
          .map((row) => ({ pid: Number(row[1]), args: row[3] }))
          .filter(({ args }) => !args.startsWith('ps ')),
      async stop() {
        process.kill(first.pid, 'SIGKILL');
        await outer.stop();
      },
    };
  }

  const hosts = await Promise.all(names.map(startHost));
  const stop = () => Promise.all([holder, ...hosts].map((each) => each.stop()));
  return { driver, hosts, stop };
}
