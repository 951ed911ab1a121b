// Node 20 shows a variable whose declaration has not run yet as undefined. A task would then
// compute with undefined where JavaScript itself throws, so the script's text has to tell them apart.
import type { Reference } from 'eslint-scope';
import type { FreeVariable } from './analyze.js';
import { scriptOf } from './inspector.js';
import { isOwnScript, type ShippedFunction, scriptDetails, startInScript } from './shipped.js';
import { parseScript, scopesOf } from './syntax.js';

/** For each script, the offsets of the names that are used above their declaration. */
const earlyUses = new Map<string, Set<number>>();
const starts = new WeakMap<ShippedFunction, number>();

const startOf = (node: unknown): number => (node as { start: number }).start;

function isEarly({ resolved, identifier }: Reference): boolean {
  const [definition] = resolved?.defs ?? [];
  if (definition?.type !== 'Variable' && definition?.type !== 'ClassName') return false;
  const isInitialised = definition.type === 'ClassName' || definition.node.init;
  return !!isInitialised && startOf(definition.name) > startOf(identifier);
}

function findEarlyUses(text: string): Set<number> {
  const program = parseScript(text);
  const references = program ? scopesOf(program).scopes.flatMap((scope) => scope.references) : [];
  return new Set(references.filter(isEarly).map(({ identifier }) => startOf(identifier)));
}

/**
 * Whether a captured variable is initialised further down the script than the function that uses
 * it. Each script is parsed once.
 */
export function isDeclaredLater(shipped: ShippedFunction, { offset }: FreeVariable): boolean {
  const scriptId = shipped.location?.scriptId;
  if (!scriptId || isOwnScript(scriptOf(scriptId)?.url ?? '')) return false;
  const text = scriptDetails(scriptId)?.text ?? '';
  if (!earlyUses.has(scriptId)) earlyUses.set(scriptId, findEarlyUses(text));
  if (!starts.has(shipped)) starts.set(shipped, startInScript(shipped, text));
  return !!earlyUses.get(scriptId)?.has((starts.get(shipped) as number) + offset);
}
