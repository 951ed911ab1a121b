// Finds the line of the user's program that made an RDD or started a job.
import { sep } from 'node:path';
import type { CallSite } from '../lineage/rdd-node.js';
import { loadedScripts } from './inspector.js';
import {
  fileAndLineOf,
  fileOfUrl,
  isOwnScript,
  offsetAt,
  positionInScript,
  scriptDetails,
} from './shipped.js';

/** An estimator may start a job this many calls below the user's line. */
const MAX_FRAMES = 60;
const COMMAND_FOLDER = /[\\/]dist[\\/]cli[\\/]/;

/** Whose code a frame runs. The `rdd` command, Node and other packages are all 'other'. */
type Owner = 'library' | 'user' | 'other';

const owners = new Map<string, Owner>();
const scriptIds = new Map<string, string | undefined>();
const locations = new Map<string, string | undefined>();

function findOwner(script: string): Owner {
  if (script === '' || script.startsWith('node:')) return 'other';
  if (isOwnScript(script)) return COMMAND_FOLDER.test(script) ? 'other' : 'library';
  return fileOfUrl(script).includes(`${sep}node_modules${sep}`) ? 'other' : 'user';
}

function cached<Value>(
  cache: Map<string, Value>,
  key: string,
  find: (key: string) => Value,
): Value {
  if (!cache.has(key)) cache.set(key, find(key));
  return cache.get(key) as Value;
}

/** Lists the frames of the stack, then the functions that await it, without formatting any text. */
export function currentFrames(limit = MAX_FRAMES): NodeJS.CallSite[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: unknown } = {};
  // Unlike an assignment, this does not throw where the built-ins are frozen.
  Reflect.set(Error, 'prepareStackTrace', (_: unknown, frames: unknown) => frames);
  Reflect.set(Error, 'stackTraceLimit', limit);
  try {
    Error.captureStackTrace(holder, currentFrames);
    return Array.isArray(holder.stack) ? holder.stack : [];
  } finally {
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  }
}

function methodOf(frame: NodeJS.CallSite | undefined): string | undefined {
  // The bundler numbers functions of the same name in one chunk, as in `forecast$1`.
  const name = frame?.getFunctionName()?.replace(/^get |^#|\$\d+$/g, '');
  const type = frame?.getTypeName();
  const isPlain = !type || /^(RDD|Context|Function|Object|Module)$/.test(type);
  return name && !isPlain ? `${type}.${name}` : name;
}

/**
 * Returns the innermost line of the user's that leads here, and the method of rdd-ts that it calls.
 * The result holds no frame, since a frame would keep its RDD alive.
 */
export function captureCallSite(): CallSite {
  let called: NodeJS.CallSite | undefined;
  for (const frame of currentFrames().slice(1)) {
    // Code from `eval`, such as an entry of the shell, has only the name of its sourceURL comment.
    const script = frame.getFileName() ?? frame.getScriptNameOrSourceURL() ?? '';
    const owner = cached(owners, script, findOwner);
    if (owner === 'library' && frame.getFunctionName()) called = frame;
    if (owner !== 'user') continue;
    const at = { script, line: frame.getLineNumber() ?? 1, column: frame.getColumnNumber() ?? 1 };
    return { method: methodOf(called), isOfRdd: called?.getTypeName() === 'RDD', at };
  }
  return { method: methodOf(called), at: undefined };
}

function findScriptId(script: string): string | undefined {
  const file = fileOfUrl(script);
  return [...loadedScripts(true)].findLast(([, { url }]) => fileOfUrl(url) === file)?.[0];
}

function findLocation({ script, line, column }: NonNullable<CallSite['at']>): string | undefined {
  try {
    const id = cached(scriptIds, script, findScriptId);
    const text = id && scriptDetails(id)?.text;
    if (id && text)
      return fileAndLineOf(positionInScript(id, offsetAt(text, line - 1, column - 1)));
  } catch {
    // V8 has freed the script. Its own line numbers may not be the user's, so none is given.
  }
  return undefined;
}

/** Gives a call site's file and line through any source map, as in 'job.ts:12'. Slow on first use. */
export function locationOf(site: CallSite | undefined): string | undefined {
  const at = site?.at;
  return at && cached(locations, `${at.script}:${at.line}:${at.column}`, () => findLocation(at));
}

/** Describes a call site as in 'KMeans.fit at job.ts:12'. `method` stands in for an unknown one. */
export function describeCallSite(site: CallSite | undefined, method: string): string {
  const location = locationOf(site);
  return `${site?.method ?? method}${location ? ` at ${location}` : ''}`;
}
