// Loads the tests through tsx, and dist/ as it is. tsx would otherwise look for a TypeScript source
// of each of its several hundred modules, in every test file.
import { readFileSync } from 'node:fs';
import { register } from 'node:module';
import { isMainThread } from 'node:worker_threads';

const DIST = new URL('../../dist/', import.meta.url).href;
const asModule = { format: 'module', shortCircuit: true };

if (isMainThread) {
  await import('tsx');
  register(import.meta.url);
}

export function resolve(specifier, context, next) {
  if (!context.parentURL?.startsWith(DIST) || !/^\.\.?\/.*\.js$/.test(specifier))
    return next(specifier, context);
  return { ...asModule, url: new URL(specifier, context.parentURL).href };
}

export function load(url, context, next) {
  if (!url.startsWith(DIST) || !url.endsWith('.js')) return next(url, context);
  return { ...asModule, source: readFileSync(new URL(url)) };
}
