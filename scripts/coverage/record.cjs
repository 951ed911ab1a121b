// Records V8's counters in every process and task thread of a coverage run, and nowhere else.
// Plain JavaScript, because workers run without a TypeScript loader.
//
// Node's own NODE_V8_COVERAGE writes at exit, but workers end by SIGKILL. So `process.kill` is
// wrapped: before a worker is killed, by its driver or by itself, it writes its counters.
const { randomUUID } = require('node:crypto');
const { existsSync, realpathSync, rmSync, writeFileSync } = require('node:fs');
const { Session } = require('node:inspector');
const { join } = require('node:path');
const { pathToFileURL } = require('node:url');
const vm = require('node:vm');
const threads = require('node:worker_threads');

const ROOT = realpathSync(join(__dirname, '../..'));
const RAW = join(ROOT, 'coverage/raw');
const DIST = `${pathToFileURL(join(ROOT, 'dist'))}/`;
/** A thread that is busy with a task cannot answer, and its counters are given up after this. */
const ANSWER_MS = 500;
const WRITE_MS = 3000;
const [ASKED, WRITING, WRITTEN] = [0, 1, 2];

/** The text of each function that reached this thread as source, by the name of its script. */
const texts = new Map();
/** The task threads of this process. */
const workers = new Set();
const session = new Session();
session.connect();
session.post('Profiler.enable');
session.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });

function writeCounters() {
  session.post('Profiler.takePreciseCoverage', (error, coverage) => {
    if (error || !existsSync(RAW)) return;
    const scripts = coverage.result
      .filter(({ url }) => url.startsWith(DIST) || texts.has(url))
      .map((script) => ({ ...script, text: texts.get(script.url) }));
    if (scripts.length > 0)
      writeFileSync(join(RAW, `${randomUUID()}.json`), JSON.stringify(scripts));
  });
}

/** The file that exists for as long as a worker has counters to write. */
const markerOf = (pid) => join(RAW, `worker-${Math.abs(pid)}`);

function writeWorkerCounters() {
  const channel = new threads.BroadcastChannel('coverage');
  const states = [...workers].map(({ threadId }) => {
    const state = new Int32Array(new SharedArrayBuffer(4));
    channel.postMessage({ threadId, state });
    return state;
  });
  writeCounters();
  for (const state of states) {
    Atomics.wait(state, 0, ASKED, ANSWER_MS);
    Atomics.wait(state, 0, WRITING, WRITE_MS);
  }
  channel.close();
  rmSync(markerOf(process.pid), { force: true });
}

const kill = process.kill.bind(process);
process.kill = (pid, signal) => {
  if (signal !== 'SIGKILL' || !existsSync(markerOf(pid))) return kill(pid, signal);
  if (Math.abs(pid) === process.pid) writeWorkerCounters();
  else {
    try {
      kill(Math.abs(pid), 'SIGUSR2');
      const pause = new Int32Array(new SharedArrayBuffer(4));
      const deadline = Date.now() + WRITE_MS;
      while (existsSync(markerOf(pid)) && Date.now() < deadline) Atomics.wait(pause, 0, 0, 5);
    } catch {
      // The worker has ended already, but the rest of its group may not have.
    }
    rmSync(markerOf(pid), { force: true });
  }
  return kill(pid, signal);
};
process.on('exit', writeCounters);

/** Prepares a worker process, or one of its task threads, to be asked for its counters. */
exports.recordWorker = () => {
  if (threads.isMainThread) {
    process.on('worker', (worker) => workers.add(worker.on('exit', () => workers.delete(worker))));
    process.on('SIGUSR2', writeWorkerCounters);
    writeFileSync(markerOf(process.pid), '');
    return;
  }
  const { compileFunction } = vm;
  vm.compileFunction = (text, parameters, options) => {
    if (options?.filename?.startsWith('rdd-function-')) texts.set(options.filename, text);
    return compileFunction(text, parameters, options);
  };
  require('node:module').syncBuiltinESMExports();
  const channel = new threads.BroadcastChannel('coverage');
  channel.onmessage = ({ data: { threadId, state } }) => {
    if (threadId !== threads.threadId) return;
    Atomics.store(state, 0, WRITING);
    Atomics.notify(state, 0);
    writeCounters();
    Atomics.store(state, 0, WRITTEN);
    Atomics.notify(state, 0);
  };
  channel.unref();
};
