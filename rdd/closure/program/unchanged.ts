// Refuses early to rebuild an object that the program seems to change. A task compares the object's
// data anyway, but it cannot read native memory, such as a database's.
import { basename } from 'node:path';
import { CALL, COMPUTED, methodsOf, READING_METHODS } from '../uses.js';
import { calleeName, referenceOf } from './references.js';
import type { Declaration, NameUse, ProgramScript } from './script.js';
import { scriptsMentioning, stemOf, type Target, targetOf } from './scripts.js';

const CHANGING = new RegExp(
  '^(add|set|push|pop|shift|unshift|splice|delete|remove|clear|insert|put|run|exec|use|' +
    'register|load|train|fit|next|seed|write|update|init|sort|reverse|fill|inc|dec)' +
    '([A-Z_]|$)',
);
/** Methods that are called for an effect outside their object: to log, to check or to finish. */
const HARMLESS = new RegExp(
  '^(trace|debug|verbose|info|log|warn|error|fatal|flush|assert|check|validate\\w*|' +
    '(safeP|p)arse\\w*|encode|decode|format|close|end|free|destroy|dispose)$',
);

/** Follows a use to what it names, and returns the steps that remain after that. */
export function resolveUse(
  script: ProgramScript,
  { reference, steps }: NameUse,
): { target: Target | undefined; keyCount: number; rest: string[] } {
  const stop = steps.findIndex((step) => step === CALL || step === COMPUTED);
  const keyCount = stop < 0 ? steps.length : stop;
  const target = targetOf(script, reference, steps.slice(0, keyCount));
  return { target, keyCount, rest: steps.slice(keyCount) };
}

/** Whether a call may change its argument. With `byPackages`, any call made for its effect may. */
export function isChangedAsArgument(
  script: ProgramScript,
  { parent, ancestors }: NameUse,
  byPackages = true,
): boolean {
  if (parent.type !== 'CallExpression') return false;
  const callee = referenceOf(parent.callee);
  const target = callee && targetOf(script, callee);
  if (target?.kind === 'builtin') return false;
  if (target?.kind === 'global')
    return (
      /^(Object|Reflect)$/.test(target.name) &&
      /^(assign|define|delete|set)/.test(calleeName(parent.callee))
    );
  const isOwnFunction = target?.kind === 'declaration' && target.keys.length === 0;
  const isDiscarded = ancestors[ancestors.indexOf(parent) - 1]?.type === 'ExpressionStatement';
  return isOwnFunction || (byPackages && isDiscarded);
}

function mayChange(script: ProgramScript, use: NameUse, steps: string[]): boolean {
  if (use.end === 'assigned') return steps.length > 0;
  if (!steps.includes(CALL))
    return use.end === 'argument' && steps.length === 0 && isChangedAsArgument(script, use);
  const methods = methodsOf(steps);
  const [first = ''] = methods;
  if (CHANGING.test(first) || methods.some((name) => name === 'run' || name === 'exec'))
    return true;
  // A function that takes nothing, such as a seeded generator, must keep state to be of use.
  const call = use.chain[use.steps.length - steps.length];
  if (steps[0] === CALL) return call.type === 'CallExpression' && call.arguments.length === 0;
  const last = methods.at(-1) ?? '';
  return use.end === 'discarded' && !HARMLESS.test(last) && !READING_METHODS.has(last);
}

/** Returns the file and line of a use that may change a variable's object, if there is one. */
export function findChange(declaration: Declaration): string | undefined {
  const names = [
    declaration.name.replace('exports.', ''),
    basename(stemOf(declaration.script.file)),
  ];
  for (const script of new Set([declaration.script, ...scriptsMentioning(names)])) {
    for (const use of script.uses) {
      const { target, rest } = resolveUse(script, use);
      if (target?.kind !== 'declaration' || target.declaration !== declaration) continue;
      if (mayChange(script, use, [...target.keys, ...rest])) return script.lineOf(use.node);
    }
  }
  return undefined;
}
