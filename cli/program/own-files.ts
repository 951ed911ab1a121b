// Module hooks that load the files of rdd-ts as they are. They must be registered after tsx, which
// would otherwise look for a TypeScript source of each file, and parse and rewrite it.
import { readFileSync } from 'node:fs';
import type { LoadHook, ResolveHook } from 'node:module';

const DIST = new URL('../../', import.meta.url).href;
const AS_MODULE = { format: 'module', shortCircuit: true } as const;

/** Resolves an import of one of our files by another. It also suits `module.registerHooks`. */
export const resolve: ResolveHook = (specifier, context, next) =>
  context.parentURL?.startsWith(DIST) && /^\.\.?\/.*\.js$/.test(specifier)
    ? { ...AS_MODULE, url: new URL(specifier, context.parentURL).href }
    : next(specifier, context);

/** Reads one of our files. It also suits `module.registerHooks`. */
export const load: LoadHook = (url, context, next) =>
  url.startsWith(DIST) && url.endsWith('.js')
    ? { ...AS_MODULE, source: readFileSync(new URL(url)) }
    : next(url, context);
