// The supervisor runs on a host as `node -e`, bundled with the few modules that it imports. It
// installs the worker bundle, starts the worker and cleans up after it. As a separate process, it
// can also clean up after a worker that is frozen or was killed.
import { spawn } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { brotliDecompressSync } from 'node:zlib';
import { type Limit, readLimits } from '../../limits.js';
import { type LocaleFacts, localeFacts } from '../../locale.js';

/** What a host reports before its worker starts. */
export interface HostInfo {
  nodeVersion: string;
  nodePath: string;
  limits: Limit[];
  scratch: string;
  scratchFree: number;
  locale: LocaleFacts;
  bundleCached: boolean;
}

const EXIT_GRACE_MS = 1000;
const STALL_MS = 1000;
const SILENCE_MS = 60_000;
const CACHE_LIFE_MS = 30 * 86_400_000;

const [marker, hash, scratchPath] = process.argv.slice(1);
const scratch = resolve(scratchPath);
const uncachedBundle = `${scratch}.cjs`;
const { stdin } = process;

/** The cache's folder, unless it cannot be made or somebody else could write to it. */
function privateCache(): string | undefined {
  try {
    const folder = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'rdd-ts');
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    const { uid, mode } = fs.statSync(folder);
    return uid === process.getuid?.() && (mode & 0o077) === 0 ? folder : undefined;
  } catch {
    return undefined;
  }
}

function isIntact(path: string): boolean {
  try {
    fs.utimesSync(path, new Date(), new Date());
    return createHash('sha256').update(fs.readFileSync(path)).digest('hex') === hash;
  } catch {
    return false;
  }
}

/**
 * Writes the bundle to the cache, or beside the scratch folder if that fails, and returns its path.
 */
function store(code: Buffer, cached: string | undefined): string {
  if (cached) {
    const partial = `${cached}.${randomUUID()}`;
    try {
      for (const name of fs.readdirSync(dirname(cached))) {
        const path = join(dirname(cached), name);
        const used = fs.statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
        if (name.startsWith('worker-') && used < Date.now() - CACHE_LIFE_MS) fs.rmSync(path);
      }
      fs.writeFileSync(partial, code, { mode: 0o600 });
      fs.renameSync(partial, cached);
      return cached;
    } catch {
      fs.rmSync(partial, { force: true });
    }
  }
  fs.writeFileSync(uncachedBundle, code, { mode: 0o600, flag: 'wx' });
  return uncachedBundle;
}

/** Reads exactly `length` bytes of stdin, and leaves what follows for the worker. */
function receive(length: number): Promise<Buffer> {
  return new Promise((resolve) => {
    function attempt(): void {
      const bytes: Buffer | null = stdin.read(length);
      if (bytes?.length !== length) return;
      stdin.off('readable', attempt);
      resolve(bytes);
    }
    stdin.on('readable', attempt);
    attempt();
  });
}

function supervise(bundle: string): void {
  // The worker gets its own process group, so that processes started by tasks end with it.
  const worker = spawn(process.execPath, [bundle, scratch], {
    stdio: ['pipe', 'inherit', 'inherit'],
    detached: true,
  });
  const signal = (name: NodeJS.Signals): void => {
    try {
      process.kill(-(worker.pid as number), name);
    } catch {
      // Nothing is left of the group.
    }
  };
  shutDown = () => {
    worker.stdin.end();
    setTimeout(() => signal('SIGKILL'), EXIT_GRACE_MS);
  };
  worker.stdin.on('error', () => {});
  worker.on('exit', (code, killedBy) => {
    signal('SIGKILL');
    fs.rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
    fs.rmSync(uncachedBundle, { force: true });
    if (killedBy && !worker.stdin.writableEnded)
      console.error(`The worker was killed by ${killedBy}.`);
    process.exit(code ?? 1);
  });

  // A stopped worker whose connection is cut must be resumed before it can notice that its driver
  // is gone.
  const silence = setInterval(() => signal('SIGCONT'), SILENCE_MS);
  let stall: NodeJS.Timeout | undefined;
  const resume = (): void => void stdin.resume();
  worker.stdin.on('drain', () => {
    clearTimeout(stall);
    stall = undefined;
    resume();
  });
  stdin.on('data', (chunk: Buffer) => {
    silence.refresh();
    if (worker.stdin.write(chunk) || stall) return;
    // The pause is limited, so that a frozen worker cannot keep us from seeing the end of the
    // input.
    stdin.pause();
    stall = setTimeout(resume, STALL_MS);
  });
  resume();
}

let shutDown = (): void => process.exit(0);
// The title has no space, because one would hide this process from Slurm's proctrack/linuxproc.
process.title = 'rdd-supervisor';
process.stderr.on('error', () => {});
stdin.on('end', () => shutDown()).on('error', () => shutDown());
for (const name of ['SIGHUP', 'SIGINT', 'SIGTERM']) process.on(name, () => shutDown());

const cache = privateCache();
const cached = cache && join(cache, `worker-${hash}.cjs`);
const disk = fs.statfsSync(dirname(scratch));
const hostInfo: HostInfo = {
  nodeVersion: process.versions.node,
  nodePath: process.execPath,
  limits: readLimits(),
  scratch: dirname(scratch),
  scratchFree: disk.bavail * disk.bsize,
  locale: localeFacts(),
  bundleCached: cached !== undefined && isIntact(cached),
};
fs.writeSync(1, `\n${marker} ${JSON.stringify(hostInfo)}\n`);

// The driver answers with the length of the packed bundle and then its bytes. The length is 0 if
// the bundle is cached.
const length = (await receive(4)).readUInt32BE();
supervise(
  length === 0 ? (cached as string) : store(brotliDecompressSync(await receive(length)), cached),
);
