import { readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';

/** The code of a program and of the files that it imports, without comments and packages. */
function ownCode(program: string): string {
  const { buildSync } = createRequire(import.meta.url)('esbuild') as typeof import('esbuild');
  return buildSync({
    entryPoints: [program],
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    minifyWhitespace: true,
    write: false,
    logLevel: 'silent',
  }).outputFiles[0].text;
}

/** Whether a program's own code uses a word, other than to call a method as in `stream.resume()`. */
export function mentions(program: string, word: string): boolean {
  const pattern = new RegExp(`\\b${word}\\b(?!\\()`);
  try {
    return pattern.test(ownCode(program));
  } catch {
    // Running the program reports a missing file or a syntax error better than esbuild would.
    const isFile = statSync(program, { throwIfNoEntry: false })?.isFile() ?? false;
    return isFile && pattern.test(readFileSync(program, 'utf8'));
  }
}
