import type { Runtime } from 'node:inspector';
import { pathToFileURL } from 'node:url';
import { positionInShipped, SHIPPED_FILE } from '../../closure/shipped.js';
import { workerBundlePath } from '../../cluster/bundle.js';
import type { Monitor } from '../events.js';
import { OutputFile } from '../output-file.js';
import { duration } from '../units.js';
import { MergedProfile } from './merged-profile.js';

/** Each host keeps the worker's bundle under a path of its own. */
const WORKER_BUNDLE = /[/\\](worker-[0-9a-f]+|rdd-ts-[^/\\]+)\.cjs$|[/\\]dist[/\\]worker\.cjs$/;

/** The profile of each path. A program's contexts all add to the same one. */
const profiles = new Map<string, MergedProfile>();
const userFrames = new Map<string, Partial<Runtime.CallFrame>>();

function findUserFrame({
  url,
  lineNumber,
  columnNumber,
}: Runtime.CallFrame): Partial<Runtime.CallFrame> {
  const id = Number(url.slice(SHIPPED_FILE.length));
  const position = positionInShipped(id, lineNumber + 1, columnNumber + 1);
  if (!position) return {};
  const { file, line, column } = position;
  return { url: pathToFileURL(file).href, lineNumber: line - 1, columnNumber: column - 1 };
}

/** Gives a frame the file and position at which the driver's machine has its code. */
function onDriver(frame: Runtime.CallFrame): Runtime.CallFrame {
  const { url, lineNumber, columnNumber } = frame;
  if (WORKER_BUNDLE.test(url)) return { ...frame, url: pathToFileURL(workerBundlePath()).href };
  if (!url.startsWith(SHIPPED_FILE)) return frame;
  const key = `${url}:${lineNumber}:${columnNumber}`;
  if (!userFrames.has(key)) userFrames.set(key, findUserFrame(frame));
  return { ...frame, ...userFrames.get(key) };
}

/** Merges the task threads' CPU profiles. Closing it writes them to `path`. */
export function openProfile(path: string): Monitor {
  const file = new OutputFile(path, 'The CPU profile', 'profile');
  const profile = profiles.get(file.path) ?? new MergedProfile(onDriver);
  profiles.set(file.path, profile);
  return {
    onEvent(event) {
      if (event.kind === 'profiled') profile.add(JSON.parse(event.json));
    },
    async close() {
      if (await file.save(JSON.stringify(profile)))
        process.stderr.write(
          `Wrote ${path}, a profile of ${duration(profile.seconds * 1000)} of tasks.\n`,
        );
    },
  };
}
