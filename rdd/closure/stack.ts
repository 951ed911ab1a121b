import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { positionInShipped, SHIPPED_FILE } from './shipped.js';

const FRAME = new RegExp(`${SHIPPED_FILE}(\\d+):(\\d+):(\\d+)`, 'g');
const OWN_URL = new URL('../../', import.meta.url);
const OWN_FOLDERS = [OWN_URL.href, fileURLToPath(OWN_URL)].flatMap((root) =>
  // With source maps on, a frame of dist/rdd/x.js may show as rdd/x.ts.
  [root, ...['rdd', 'mllib', 'cli'].map((name) => root.replace(/dist(.)$/, `${name}$1`))],
);

/** Rewrites a worker's stack so that frames of shipped code show the user's file, line and column. */
export function mapStack(stack: string): string {
  return stack.replace(FRAME, (frame, id, line, column) => {
    const position = positionInShipped(Number(id), Number(line), Number(column));
    return position ? `${position.file}:${position.line}:${position.column}` : frame;
  });
}

/** The first frame outside this package, as 'job.ts:12'. It costs about as much as an Error's stack. */
export function callSite(): string | undefined {
  const holder: { stack?: string } = {};
  Error.captureStackTrace(holder, callSite);
  for (const frame of String(holder.stack).split('\n').slice(1)) {
    const [, file, line] = /(?:\(|at (?:async )?(?!.*\())(.+):(\d+):\d+\)?$/.exec(frame) ?? [];
    if (!file || file.startsWith('node:') || OWN_FOLDERS.some((own) => file.startsWith(own)))
      continue;
    return `${basename(file.startsWith('file:') ? fileURLToPath(file) : file)}:${line}`;
  }
  return undefined;
}
