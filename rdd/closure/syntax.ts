import { createRequire } from 'node:module';
import type { AnyNode, Options, Program } from 'acorn';
import type { ScopeManager } from 'eslint-scope';

// The parsers load on first use: workers never need them, and a driver loads them while it waits.
const load = createRequire(import.meta.url);

/** The source text of a function, whatever its own `toString` says. */
export const sourceOf = (fn: unknown): string => Function.prototype.toString.call(fn);

/** Whether a function with this source is built in or bound, and so has no code to read. */
export const isNative = (source: string): boolean => source.endsWith('{ [native code] }');

/** Parses a module, or a method that was taken out of its class. Throws a SyntaxError. */
export function parse(text: string, sourceType: Options['sourceType'] = 'module'): Program {
  return (load('acorn') as typeof import('acorn')).parse(text, {
    ecmaVersion: 'latest',
    sourceType,
    ranges: true,
    allowSuperOutsideMethod: true,
    allowReturnOutsideFunction: true,
    checkPrivateFields: false,
  });
}

/** Parses a whole script or module. Syntax that the parser does not know gives undefined. */
export function parseScript(text: string): Program | undefined {
  for (const sourceType of ['module', 'script'] as const) {
    try {
      return parse(text, sourceType);
    } catch {
      // The other kind may fit.
    }
  }
  return undefined;
}

/** Resolves each name of a program to its declaration. */
export function scopesOf(program: Program): ScopeManager {
  const { analyze } = load('eslint-scope') as typeof import('eslint-scope');
  const options = { ecmaVersion: 2025, sourceType: 'module', optimistic: true } as const;
  return analyze(program as Parameters<typeof analyze>[0], options);
}

/** Visits each node with its ancestors, outermost first. A visit that returns false skips the children. */
export function walk(
  node: AnyNode,
  visit: (node: AnyNode, ancestors: AnyNode[]) => unknown,
  ancestors: AnyNode[] = [],
): void {
  if (visit(node, ancestors) === false) return;
  ancestors.push(node);
  for (const child of Object.values(node).flat()) {
    if (typeof child?.type === 'string') walk(child, visit, ancestors);
  }
  ancestors.pop();
}
