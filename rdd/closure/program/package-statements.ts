// Finds the statements by which a script configures the packages that tasks use.
import type { AnyNode } from 'acorn';
import { analyze } from '../analyze.js';
import { authorOf, driverExportAt, isReadable, pathOfImport } from '../driver-packages.js';
import type { PackagePath } from '../export-index.js';
import { NpmPackage, packageRootOf } from '../npm-package.js';
import { sourceOf } from '../syntax.js';
import { CALL, COMPUTED, methodsOf, READING_METHODS } from '../uses.js';
import { referenceOf } from './references.js';
import type { NameUse, ProgramScript } from './script.js';
import { type Target, targetOf } from './scripts.js';
import { isChangedAsArgument, resolveUse } from './unchanged.js';

/** A place where the program configures a package, and what task threads do about it. */
export type PackageStatement = { script: ProgramScript; node: AnyNode; target: NpmPackage } & (
  | { kind: 'import'; file: string }
  /** The statement is run again. */
  | { kind: 'call' }
  /** The `keys`, or else all fields, get the driver's values, wherever the statement stands. */
  | { kind: 'settings'; owner: PackagePath; keys: string[] | undefined }
  /** The statement cannot be repeated, for a reason that completes "because". */
  | { kind: 'unsafe'; reason: string }
);

type PackageTarget = Target & { kind: 'package' };

/** The names under which packages take plug-ins and settings. Other calls may act on the world. */
export const CONFIGURING = new RegExp(
  '^(extend|use|mixin|plugin|install|config|configure|set|locale|lang|' +
    '(set|extend|enable|disable|register|install)[A-Z]\\w*|' +
    '(add|define|update|load)(Locale|Format|Method|Plugin|Language)\\w*)$',
);
/** Calls inside a function that is given to one of these run in tasks, and are the user's remedy. */
const RUNS_IN_TASKS =
  /^(map\w*|flatMap\w*|filter|foreach\w*|\w+By(Key)?|reduce|fold|aggregate|lazy)$/;

const packageOfTarget = ({ file }: PackageTarget): NpmPackage =>
  NpmPackage.at(packageRootOf(file) as string);

function isInTaskFunction({ ancestors }: NameUse): boolean {
  return ancestors.some((node, i) => {
    if (!ancestors[i + 1]?.type.includes('Function')) return false;
    if (node.type === 'Property')
      return node.key.type === 'Identifier' && node.key.name === 'setup';
    const callee = node.type === 'CallExpression' ? node.callee : undefined;
    const method = callee?.type === 'MemberExpression' ? callee.property : undefined;
    return method?.type === 'Identifier' && RUNS_IN_TASKS.test(method.name);
  });
}

/** The members of an export that hold a setting: primitives, and accessors with a setter. */
export function fieldsOf(owner: object): string[] {
  return Object.entries(Object.getOwnPropertyDescriptors(owner)).flatMap(([key, found]) =>
    found.set || (found.enumerable && /^(number|string|boolean)$/.test(typeof found.value))
      ? key
      : [],
  );
}

/** Whether a call such as `set({ … })` names only fields of its receiver. */
function setsFields(call: AnyNode, owner: PackagePath): boolean {
  const [argument, other] = 'arguments' in call ? call.arguments : [];
  if (!argument || other || !isReadable(owner[0])) return false;
  // Every setting of decimal.js is such a field, so its argument need not be understood.
  if (/decimal\.js/.test(owner[0])) return true;
  const fields = fieldsOf(Object(driverExportAt(owner)));
  return (
    argument.type === 'ObjectExpression' &&
    argument.properties.every(
      (each) => 'key' in each && 'name' in each.key && fields.includes(each.key.name),
    )
  );
}

/** The package that a call is handed as a whole, as in `addPlugin(moment)`. */
function packageGivenTo(script: ProgramScript, call: AnyNode): NpmPackage | undefined {
  const [first] = 'arguments' in call ? call.arguments : [];
  const reference = first && referenceOf(first);
  const target = reference && targetOf(script, reference);
  return target?.kind === 'package' ? packageOfTarget(target) : undefined;
}

/** Whether a function assigns to a variable that outlives its call. */
function assignsOutside(fn: unknown): boolean {
  try {
    return analyze(sourceOf(fn as object)).variables.some((each) => each.writtenAt !== undefined);
  } catch {
    // It is native, or no function.
    return false;
  }
}

function statementOf(
  script: ProgramScript,
  use: NameUse,
  used: Set<NpmPackage>,
): PackageStatement | undefined {
  const node = use.chain.at(-1);
  const isArrowBody = use.parent.type === 'ArrowFunctionExpression';
  const isKept = use.parent.type === 'VariableDeclarator' && script.items.includes(use.parent);
  if (!node || !(use.end === 'assigned' || use.end === 'discarded' || isArrowBody || isKept))
    return undefined;
  const { target: found, keyCount, rest } = resolveUse(script, use);
  if (found?.kind !== 'package') return undefined;
  const call = use.chain[keyCount];
  const name = found.keys.at(-1) ?? 'default';
  const given = rest.length === 1 && !isArrowBody ? packageGivenTo(script, call) : undefined;
  const isPlugIn = !!given && used.has(given) && given !== packageOfTarget(found);
  const target = isPlugIn ? given : packageOfTarget(found);
  if (!used.has(target)) return undefined;
  const where = { script, node, target };
  const unsafe = (reason: string): PackageStatement | undefined =>
    isInTaskFunction(use) ? undefined : { ...where, kind: 'unsafe', reason };
  const owner = (): PackagePath => pathOfImport(found.file, found.form, found.keys.slice(0, -1));
  const isTopLevel = script.items.some(
    (item) =>
      item === node || item === use.parent || ('argument' in item && item.argument === node),
  );

  if (use.end === 'assigned') {
    if (rest.length === 0 && found.keys.length > 0 && isReadable(found.file))
      return { ...where, kind: 'settings', owner: owner(), keys: [name] };
    return isTopLevel && !rest.includes(CALL)
      ? { ...where, node: use.parent, kind: 'call' }
      : unsafe('its value cannot be read');
  }
  if (rest[0] !== CALL || rest.includes(COMPUTED) || call.type !== 'CallExpression')
    return undefined;
  if (isKept) {
    // Most calls whose result is kept only compute it.
    const callee = (): unknown => driverExportAt(pathOfImport(found.file, found.form, found.keys));
    const configures =
      rest.length === 1 &&
      call.arguments.length > 0 &&
      (CONFIGURING.test(name) || (isReadable(found.file) && assignsOutside(callee())));
    if (!configures || isPlugIn) return undefined;
  }
  if (/^(set|config)$/.test(name) && rest.length === 1 && setsFields(call, owner()))
    return { ...where, kind: 'settings', owner: owner(), keys: undefined };
  // `set(object, key, value)` and `extend(object, more)` change their argument, and not the package.
  const changesArgument = /^(set|extend)$/.test(name) && call.arguments.length > 1 && !given;
  if (isPlugIn || ((isKept || CONFIGURING.test(name)) && !changesArgument)) {
    if (!isTopLevel)
      return unsafe('it is not a top-level statement, so it may or may not have run');
    const isPlain = !use.isAwaited && methodsOf(rest).every((method) => CONFIGURING.test(method));
    return isPlain ? { ...where, kind: 'call' } : unsafe('it may do more than configure');
  }
  const mayConfigure =
    isTopLevel && rest.length === 1 && name !== 'default' && !READING_METHODS.has(name);
  const isOnOwnData = changesArgument && call.arguments[0].type !== 'Literal';
  return mayConfigure && !isOnOwnData ? unsafe('it may do more than configure') : undefined;
}

/** An export that is handed to `Object.assign`, or to one of the program's functions, may be changed. */
function handoverOf(
  script: ProgramScript,
  use: NameUse,
  used: Set<NpmPackage>,
): PackageStatement | undefined {
  if (use.end !== 'argument' || !isChangedAsArgument(script, use, false)) return undefined;
  const { target: found, rest } = resolveUse(script, use);
  if (found?.kind !== 'package' || rest.length > 0 || !isReadable(found.file)) return undefined;
  const [target, owner] = [
    packageOfTarget(found),
    pathOfImport(found.file, found.form, found.keys),
  ];
  if (!used.has(target) || isInTaskFunction(use)) return undefined;
  return { script, node: use.parent, target, kind: 'settings', owner, keys: undefined };
}

function importOf(
  script: ProgramScript,
  { reference, node, name }: ProgramScript['imports'][number],
  used: Set<NpmPackage>,
): PackageStatement | undefined {
  const found = targetOf(script, reference);
  if (found?.kind !== 'package') return undefined;
  const target = packageOfTarget(found);
  // Compilers give even a bare import a variable, which nothing then reads.
  const reads = script.uses.filter((use) => 'name' in use.reference && use.reference.name === name);
  const isBare = name === undefined || (name !== '' && reads.length <= 1);
  const isAddOn = /locale|lang|i18n|plugin/.test(found.file.slice(target.root.length));
  const extended = (other: NpmPackage): boolean =>
    target.name.startsWith(`${other.name}-`) ||
    target.namesOf('peerDependencies').includes(other.name);
  const extendsUsed = [...used].some(
    (other) =>
      (isBare && extended(other)) || (other !== target && other.root === authorOf(found.file)),
  );
  const isNeeded = extendsUsed || (used.has(target) && (isBare || isAddOn));
  return isNeeded ? { script, node, target, kind: 'import', file: found.file } : undefined;
}

/** Lists a script's statements about the `used` packages, in the order in which they run. */
export function packageStatementsOf(
  script: ProgramScript,
  used: Set<NpmPackage>,
): PackageStatement[] {
  return [
    ...script.imports.map((each) => importOf(script, each, used)),
    ...script.uses.map((use) => statementOf(script, use, used) ?? handoverOf(script, use, used)),
  ]
    .filter((statement) => statement !== undefined)
    .sort((a, b) => positionOf(a.node) - positionOf(b.node));
}

/** The offset at which a statement runs. Import declarations run before all others. */
export function positionOf(node: AnyNode): number {
  return node.type === 'ImportDeclaration' ? node.start - 2 ** 31 : node.start;
}
