// Records where each function that was sent as source was written, for error messages and stack
// traces. It keeps only text, so the functions can be garbage-collected.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { TraceMap } from '@jridgewell/trace-mapping';
import type { FunctionAnalysis } from './analyze.js';
import { type ScriptLocation, scriptOf, sourceOfScript } from './inspector.js';

/** A function that was sent to workers as source text, and where the program defines it. */
export interface ShippedFunction {
  /** The file name that stack frames of the compiled copy show. */
  filename: string;
  /** An expression that gives the function or, for a method, an object that holds it. */
  body: string;
  source: string;
  analysis: FunctionAnalysis;
  location: ScriptLocation | undefined;
}

/** A position in the file that the user wrote. Lines and columns count from 1. */
export interface SourcePosition {
  file: string;
  line: number;
  column: number;
}

/** Stack frames of shipped code name this file, with the function's number appended. */
export const SHIPPED_FILE = 'rdd-function-';

const shippedById: ShippedFunction[] = [];
const byLocation = new Map<string, ShippedFunction>();
const scripts = new Map<string, { file: string; text: string; map: TraceMap | undefined }>();
const tracer = (): typeof import('@jridgewell/trace-mapping') =>
  createRequire(import.meta.url)('@jridgewell/trace-mapping');

/**
 * Returns the record of a function, and creates it on the first call for that source and location.
 */
export function registerShipped(
  source: string,
  analysis: FunctionAnalysis,
  location: ScriptLocation | undefined,
): ShippedFunction {
  const key = location
    ? `${location.scriptId}:${location.line}:${location.column}:${source.length}`
    : source;
  let shipped = byLocation.get(key);
  if (shipped?.source === source) return shipped;
  const isMethod = analysis.form === 'method';
  // The text starts the body's second line, which `positionInShipped` relies on.
  const body = isMethod ? `{\n${analysis.text.replace(/^#/, '_')}\n}` : `(\n${analysis.text}\n)`;
  shipped = { filename: SHIPPED_FILE + shippedById.length, body, source, analysis, location };
  shippedById.push(shipped);
  byLocation.set(key, shipped);
  return shipped;
}

/** Converts a `file:` URL to a path, and returns any other URL unchanged. */
export function fileOfUrl(url: string): string {
  return url.startsWith('file:') ? fileURLToPath(url) : url;
}

const OWN_ROOT = fileURLToPath(new URL('../../', import.meta.url));

/** Whether a script's URL or path belongs to rdd-ts itself. */
export function isOwnScript(url: string): boolean {
  return fileOfUrl(url).startsWith(OWN_ROOT);
}

/** Whether an offset of a script lies inside a function that has been sent to workers. */
export function isShippedAt(scriptId: string, text: string, offset: number): boolean {
  return shippedById.some((shipped) => {
    const start = shipped.location?.scriptId === scriptId ? startInScript(shipped, text) : -1;
    return start >= 0 && start <= offset && offset < start + shipped.source.length;
  });
}

function readSourceMap(file: string, url: string | undefined): TraceMap | undefined {
  if (!url) return undefined;
  try {
    const base = pathToFileURL(file);
    const inline = /^data:[^,]*base64,(.*)/.exec(url);
    const json = inline ? Buffer.from(inline[1], 'base64') : readFileSync(new URL(url, base));
    return new (tracer().TraceMap)(json.toString(), inline ? base.href : new URL(url, base).href);
  } catch {
    // Without the source map, positions refer to the generated file, which is still useful.
    return undefined;
  }
}

/** Records the file, text and source map of a script. */
export function addScriptDetails(id: string, file: string, text: string, mapUrl?: string): void {
  scripts.set(id, { file, text, map: readSourceMap(file, mapUrl) });
}

/**
 * The file, text and source map of a script. Slow on first use. Pass the `text` where it is known,
 * since V8 forgets a script once none of its functions is alive.
 */
export function scriptDetails(scriptId: string, text?: string): ReturnType<typeof scripts.get> {
  const script = scripts.has(scriptId) ? undefined : scriptOf(scriptId);
  if (script)
    addScriptDetails(
      scriptId,
      fileOfUrl(script.url),
      text ?? sourceOfScript(scriptId),
      script.sourceMapURL,
    );
  return scripts.get(scriptId);
}

/** Converts a line and a column, both counted from 0, to an offset in `text`. */
export function offsetAt(text: string, line: number, column: number): number {
  let start = 0;
  for (let i = 0; i < line; i++) start = text.indexOf('\n', start) + 1;
  return start + column;
}

/** The offset in its script at which a function's source starts. */
export function startInScript({ source, location }: ShippedFunction, text: string): number {
  // V8 locates a function by its parameters, and a class by its constructor.
  return location ? text.lastIndexOf(source, offsetAt(text, location.line, location.column)) : -1;
}

/**
 * Maps an offset in a function's source to its position in the user's file, through any source map.
 */
export function positionOf(shipped: ShippedFunction, offset: number): SourcePosition | undefined {
  const script = shipped.location && scriptDetails(shipped.location.scriptId);
  const start = script ? startInScript(shipped, script.text) : -1;
  return shipped.location && start >= 0
    ? positionInScript(shipped.location.scriptId, start + offset)
    : undefined;
}

/** Maps an offset in a script to its position in the user's file, through any source map. */
export function positionInScript(scriptId: string, offset: number): SourcePosition | undefined {
  const script = scriptDetails(scriptId);
  if (!script?.file) return undefined;
  const lines = script.text.slice(0, offset).split('\n');
  const generated = { line: lines.length, column: lines[lines.length - 1].length };
  const original = script.map && tracer().originalPositionFor(script.map, generated);
  return original?.source
    ? { file: fileOfUrl(original.source), line: original.line, column: original.column + 1 }
    : { file: script.file, line: generated.line, column: generated.column + 1 };
}

/** Formats a position as in 'job.ts:12'. */
export function fileAndLineOf(position: SourcePosition | undefined): string | undefined {
  return position && `${basename(position.file)}:${position.line}`;
}

/**
 * Maps a line and column in a worker's stack frame of shipped function `id` to the position in the
 * user's file.
 */
export function positionInShipped(
  id: number,
  line: number,
  column: number,
): SourcePosition | undefined {
  const shipped = shippedById[id];
  if (!shipped || line < 2) return undefined;
  let offset = offsetAt(shipped.analysis.text, line - 2, column - 1);
  for (const { start, end, text } of shipped.analysis.edits) {
    if (offset <= start) break;
    offset = Math.max(start, offset + (end - start) - text.length);
  }
  return positionOf(shipped, offset);
}
