import { execFileSync, spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';

export const RDD = [process.execPath, 'dist/cli/main.js'];

/** Every live process of this machine, as `ps` sees it. */
export function processes() {
  const table = execFileSync('ps', ['-Aww', '-o', 'pid=,ppid=,stat=,args='], { encoding: 'utf8' });
  return [...table.matchAll(/^ *(\d+) +(\d+) +([^Z\s]\S*) +(.*)$/gm)].map((row) => ({
    pid: Number(row[1]),
    parent: Number(row[2]),
    args: row[4],
  }));
}

/** What these processes started, and so on down. */
export function descendants(...roots) {
  const all = processes();
  const tree = new Set(roots);
  for (const pid of tree) for (const child of all) if (child.parent === pid) tree.add(child.pid);
  return all.filter(({ pid }) => tree.has(pid) && !roots.includes(pid));
}

/** Those of an earlier listing that still run. */
export function survivors(listing) {
  return processes().filter(({ pid }) => listing.some((earlier) => earlier.pid === pid));
}

/** Polls until `list()` is empty, and returns what it gave last. */
export async function onceEmpty(list, patienceMs = 90_000) {
  for (const deadline = Date.now() + patienceMs; ; await sleep(100)) {
    const items = await list();
    if (items.length === 0 || Date.now() > deadline) return items;
  }
}

/** Starts a program in a process group of its own, as a terminal does. It ends with the test. */
export function start(t, [program, ...args], options = {}) {
  const child = spawn(program, args, { detached: true, ...options });
  const seen = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => (seen[name] += text));
  }
  const done = new Promise((resolve) => {
    child.on('close', (code, signal) => resolve({ code, signal, ...seen }));
  });
  t.teardown(() => child.kill('SIGKILL'));
  /** Resolves with the match once the program has printed it, on either stream. */
  const prints = (pattern) =>
    new Promise((resolve, reject) => {
      const look = () => {
        const match = pattern.exec(seen.stdout) ?? pattern.exec(seen.stderr);
        if (match) resolve(match);
      };
      for (const stream of [child.stdout, child.stderr]) stream.on('data', look);
      look();
      done.then(() => reject(new Error(`It ended without ${pattern}:\n${seen.stderr}`)));
    });
  return { child, done, prints };
}

/** Runs a program that must succeed, and returns its stdout. */
export async function outputOf(t, command, options = {}) {
  const { code, stdout, stderr } = await start(t, command, options).done;
  t.is(code, 0, stderr);
  return stdout;
}
