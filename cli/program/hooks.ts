// Module hooks for `rdd run`. They let a program run from any folder, with no set-up.
import { readFileSync } from 'node:fs';
import type { ResolveFnOutput, ResolveHook, ResolveHookContext } from 'node:module';

const OWN_ENTRY = /^rdd-ts(\/table|\/mllib)?$/;
const SOURCE = /^file:(?!.*\/node_modules\/).*\.ts$/;
const MODULE_SYNTAX = /^\s*(import|export|await)\b/m;

/** `npm init` marks a folder as CommonJS, where top-level await does not compile. */
function withFormat<Found extends { url: string }>(found: Found): Found {
  const isModule =
    SOURCE.test(found.url) && MODULE_SYNTAX.test(readFileSync(new URL(found.url), 'utf8'));
  return isModule ? { ...found, format: 'module' } : found;
}

/** Finds rdd-ts where it is not installed, and lets .ts files use `await` at the top level. */
export const resolve: ResolveHook = async (specifier, context, next) => {
  try {
    return withFormat(await next(specifier, context));
  } catch (error) {
    if (!OWN_ENTRY.test(specifier)) throw error;
    return next(specifier, { ...context, parentURL: import.meta.url });
  }
};

/** Does what `resolve` does, as a hook for `module.registerHooks`. */
export function resolveSync(
  specifier: string,
  context: ResolveHookContext,
  next: (specifier: string, context: ResolveHookContext) => ResolveFnOutput,
): ResolveFnOutput {
  // These hooks see `require` too, which `resolve` does not.
  if (![...context.conditions].includes('import')) return next(specifier, context);
  try {
    return withFormat(next(specifier, context));
  } catch (error) {
    if (!OWN_ENTRY.test(specifier)) throw error;
    return next(specifier, { ...context, parentURL: import.meta.url });
  }
}
