// Remembers where each function that was sent by value came from. It holds text, never functions.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { TraceMap } from '@jridgewell/trace-mapping';
import type { Analysis } from './analyze.js';
import { type Location, scriptOf, sourceOfScript } from './inspector.js';

/** A function's source, at one place in the program. */
export interface Shipped {
  /** What stack frames of its compiled copy name as their file. */
  filename: string;
  /** An expression that gives the function or, for a method, an object that holds it. */
  body: string;
  source: string;
  analysis: Analysis;
  location: Location | undefined;
}

/** A place in the file that the user wrote. Lines and columns count from 1. */
export interface Position {
  file: string;
  line: number;
  column: number;
}

/** Stack frames of shipped code name this file, with the function's number appended. */
export const SHIPPED_FILE = 'rdd-function-';

const all: Shipped[] = [];
const byPlace = new Map<string, Shipped>();
const scripts = new Map<string, { file: string; text: string; map: TraceMap | undefined }>();
const tracer = (): typeof import('@jridgewell/trace-mapping') =>
  createRequire(import.meta.url)('@jridgewell/trace-mapping');

/** The record of a function, made on first sight. */
export function ship(source: string, analysis: Analysis, location: Location | undefined): Shipped {
  const place = location
    ? `${location.scriptId}:${location.line}:${location.column}:${source.length}`
    : source;
  let shipped = byPlace.get(place);
  if (shipped?.source === source) return shipped;
  const isMethod = analysis.form === 'method';
  // The text starts the body's second line, which `positionInShipped` relies on.
  const body = isMethod ? `{\n${analysis.text.replace(/^#/, '_')}\n}` : `(\n${analysis.text}\n)`;
  shipped = { filename: SHIPPED_FILE + all.length, body, source, analysis, location };
  all.push(shipped);
  byPlace.set(place, shipped);
  return shipped;
}

/** A path for a script's URL, or the URL itself where it is no file. */
export function fileOfUrl(url: string): string {
  return url.startsWith('file:') ? fileURLToPath(url) : url;
}

function readSourceMap(file: string, url: string | undefined): TraceMap | undefined {
  if (!url) return undefined;
  try {
    const base = pathToFileURL(file);
    const inline = /^data:[^,]*base64,(.*)/.exec(url);
    const json = inline ? Buffer.from(inline[1], 'base64') : readFileSync(new URL(url, base));
    return new (tracer().TraceMap)(json.toString(), inline ? base.href : new URL(url, base).href);
  } catch {
    // Without its map, a place in the generated file is still worth showing.
    return undefined;
  }
}

/** The file, text and source map of a script. Slow on first use. */
export function scriptDetails(scriptId: string): ReturnType<typeof scripts.get> {
  const script = scripts.has(scriptId) ? undefined : scriptOf(scriptId);
  if (script) {
    const file = fileOfUrl(script.url);
    scripts.set(scriptId, {
      file,
      text: sourceOfScript(scriptId),
      map: readSourceMap(file, script.sourceMapURL),
    });
  }
  return scripts.get(scriptId);
}

/** The offset of a line and a column, both from 0. */
export function offsetAt(text: string, line: number, column: number): number {
  let start = 0;
  for (let i = 0; i < line; i++) start = text.indexOf('\n', start) + 1;
  return start + column;
}

/** The offset in its script at which a function's source starts. */
export function startInScript({ source, location }: Shipped, text: string): number {
  // V8 locates a function by its parameters, and a class by its constructor.
  return location ? text.lastIndexOf(source, offsetAt(text, location.line, location.column)) : -1;
}

/** Where the user wrote what is at `offset` in a function's source. */
export function positionOf(shipped: Shipped, offset: number): Position | undefined {
  const script = shipped.location && scriptDetails(shipped.location.scriptId);
  const start = script ? startInScript(shipped, script.text) : -1;
  if (!script?.file || start < 0) return undefined;
  const lines = script.text.slice(0, start + offset).split('\n');
  const generated = { line: lines.length, column: lines[lines.length - 1].length };
  const original = script.map && tracer().originalPositionFor(script.map, generated);
  return original?.source
    ? { file: fileOfUrl(original.source), line: original.line, column: original.column + 1 }
    : { file: script.file, line: generated.line, column: generated.column + 1 };
}

/** The same as 'job.ts:12'. */
export function placeOf(shipped: Shipped, offset: number): string | undefined {
  const position = positionOf(shipped, offset);
  return position && `${basename(position.file)}:${position.line}`;
}

/** Where the user wrote what a worker's stack shows at this line and column of shipped code. */
export function positionInShipped(id: number, line: number, column: number): Position | undefined {
  const shipped = all[id];
  if (!shipped || line < 2) return undefined;
  let offset = offsetAt(shipped.analysis.text, line - 2, column - 1);
  for (const { start, end, text } of shipped.analysis.edits) {
    if (offset <= start) break;
    offset = Math.max(start, offset + (end - start) - text.length);
  }
  return positionOf(shipped, offset);
}
