// Module hooks for `rdd run`. They let a program run from any folder, with no set-up.
import { readFileSync } from 'node:fs';
import type { ResolveHook } from 'node:module';

const OWN_ENTRY = /^rdd-ts(\/mllib)?$/;
const SOURCE = /^file:(?!.*\/node_modules\/).*\.ts$/;
const MODULE_SYNTAX = /^\s*(import|export|await)\b/m;

/** Finds rdd-ts where it is not installed, and lets .ts files use `await` at the top level. */
export const resolve: ResolveHook = async (specifier, context, next) => {
  try {
    const found = await next(specifier, context);
    // `npm init` marks a folder as CommonJS, where top-level await does not compile.
    const isModule =
      SOURCE.test(found.url) && MODULE_SYNTAX.test(readFileSync(new URL(found.url), 'utf8'));
    return isModule ? { ...found, format: 'module' } : found;
  } catch (error) {
    if (!OWN_ENTRY.test(specifier)) throw error;
    return next(specifier, { ...context, parentURL: import.meta.url });
  }
};
