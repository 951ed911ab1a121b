// An object that a package made and that cannot be copied, such as a schema, a logger or a
// tokeniser, is made again in each task thread from the top-level declaration that made it.
import type { Packed } from '../../codec/batch.js';
import { NotSerializable } from '../../codec/not-serializable.js';
import type { BuiltinPath } from '../builtins.js';
import { USE_LAZY } from '../run-slice.js';
import { type ShippedFunction, startInScript } from '../shipped.js';
import type { State } from '../state.js';
import { stateOfRebuilt } from './driver-states.js';
import type { Declaration } from './script.js';
import { findScripts, programScript, type Target, targetOf } from './scripts.js';
import { builtinPathOf, NotRepeatable, type PackApart, SliceBuilder, targetsIn } from './slice.js';

const rebuilt = new WeakMap<object, Declaration>();
const inProgress = new Set<Declaration>();

/** Whether a value travels as the slice of the program that makes it. */
export function isRebuilt(value: object): boolean {
  return rebuilt.has(value);
}

function packSlice(declaration: Declaration, packApart: PackApart, state: State = []): Packed {
  if (inProgress.has(declaration)) throw new NotRepeatable('it refers to itself');
  inProgress.add(declaration);
  try {
    const builder = new SliceBuilder(packApart);
    builder.addDeclaration(declaration);
    const { name, script, node } = declaration;
    const line = node && script.lineOf(node);
    return builder.pack((slice) => [name.replace('exports.', ''), line, slice, state]);
  } finally {
    inProgress.delete(declaration);
  }
}

/** Whether a name gives a program the clock, random numbers, files or facts of its process. */
const reachesOutside = (target: Target): boolean =>
  target.kind === 'builtin' ||
  (target.kind === 'global' && /^(Date|Math|crypto|performance|process)$/.test(target.name));

/** Packs the slice of a value that `markRebuilt` accepted, with its inputs as they are now. */
export function packSliceOf(value: object, packApart: PackApart): Packed {
  try {
    const declaration = rebuilt.get(value) as Declaration;
    const { script, node } = declaration;
    const readsAll = !!node && targetsIn(script, node).some(reachesOutside);
    return packSlice(declaration, packApart, stateOfRebuilt(value, readsAll));
  } catch (error) {
    if (!(error instanceof NotRepeatable)) throw error;
    throw new NotSerializable(`cannot be made again, because ${error.message}`, USE_LAZY);
  }
}

/** What a function names by a top-level variable and, of a module, a member. */
function targetIn(shipped: ShippedFunction, [name, ...keys]: string[]): Target | undefined {
  const script = programScript(shipped.location?.scriptId ?? '');
  if (!script) return undefined;
  const start = startInScript(shipped, script.text);
  const isTopLevel = script.uses.some(
    ({ node }) =>
      start <= node.start &&
      node.end <= start + shipped.source.length &&
      script.textOf(node) === name,
  );
  return isTopLevel ? targetOf(script, { name, keys }) : undefined;
}

/** The export of a built-in module that a function's variable is imported from, if it is. */
export function importedBuiltin(shipped: ShippedFunction, path: string[]): BuiltinPath | undefined {
  return builtinPathOf(targetIn(shipped, path));
}

/**
 * Makes a value that could not be copied travel as a program slice. If it cannot, this throws `refusal`,
 * the error of the attempt to copy it.
 */
export function markRebuilt(
  value: object,
  shipped: ShippedFunction,
  path: string[],
  refusal: NotSerializable,
  packApart: PackApart,
): void {
  findScripts();
  const target = targetIn(shipped, path);
  const declaration =
    target?.kind === 'declaration' && target.keys.length === 0 ? target.declaration : undefined;
  const node = declaration?.node;
  if (
    !declaration ||
    !node ||
    !/Call|New|Object|Array|Member|Tagged|Await|Conditional/.test(node.type)
  )
    throw refusal;
  if (declaration.script.textOf(node).startsWith('__name(')) throw refusal;
  try {
    const isMadeByLibrary = targetsIn(declaration.script, node).some(
      (target) => target.kind === 'package' || (target.kind === 'global' && target.name === 'Intl'),
    );
    if (!isMadeByLibrary) throw refusal;
    packSlice(declaration, packApart);
  } catch (error) {
    if (!(error instanceof NotRepeatable)) throw error;
    refusal.remedy = `It cannot be made again either, because ${error.message}. ${USE_LAZY}`;
    throw refusal;
  }
  rebuilt.set(value, declaration);
}
