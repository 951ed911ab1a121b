// V8 frees a CommonJS script once none of its functions is alive, as happens to a file that only
// configures a package. Its text is then read from the disk again.
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { addScriptDetails } from '../shipped.js';

const load = createRequire(import.meta.url);
const EXTENSIONS = ['.ts', '.js', '.mts', '.cts', '.mjs', '.cjs', '/index.ts', '/index.js'];

/** The JavaScript and TypeScript files that `require` has loaded. */
export function requiredFiles(): string[] {
  return Object.keys(load.cache).filter((file) => /\.[cm]?[jt]s$/.test(file));
}

/** Returns the source file whose path starts with `stem`, if there is one. */
export function fileWithStem(stem: string): string | undefined {
  return EXTENSIONS.map((extension) => stem + extension).find((file) => existsSync(file));
}

/** Returns a file as JavaScript, and records it as the script `id`. It is empty if that fails. */
export function readScript(id: string, file: string, format: 'cjs' | 'esm'): string {
  try {
    const source = readFileSync(file, 'utf8');
    const options = { loader: 'ts', format, sourcemap: true, sourcefile: file } as const;
    const { code, map } = /\.[cm]?ts$/.test(file)
      ? (load('esbuild') as typeof import('esbuild')).transformSync(source, options)
      : { code: source, map: undefined };
    const mapUrl = map && `data:application/json;base64,${Buffer.from(map).toString('base64')}`;
    addScriptDetails(id, file, code, mapUrl);
    return code;
  } catch {
    // The file has been removed or changed since it ran.
    return '';
  }
}
