// Gives task threads the plug-ins and settings that the program has given to a package.
import { basename } from 'node:path';
import type { Packed } from '../../codec/batch.js';
import { NotSerializable } from '../../codec/not-serializable.js';
import { warnOnce } from '../../common/warnings.js';
import { sendModule, sentPackages } from '../bundler.js';
import { currentFrames } from '../call-site.js';
import { addEffect } from '../definitions.js';
import {
  authorOf,
  driverExportAt,
  modulesOf,
  packagesPatchingGlobals,
} from '../driver-packages.js';
import { type NpmPackage, packageRootOf } from '../npm-package.js';
import { packApart } from '../pack.js';
import { assignSetting, importForEffect, runSlice } from '../run-slice.js';
import { fileOfUrl, isShippedAt } from '../shipped.js';
import { expectExports, USE_SETUP } from '../thread-effects.js';
import { stateOfExports } from './driver-states.js';
import {
  fieldsOf,
  type PackageStatement,
  packageStatementsOf,
  positionOf,
} from './package-statements.js';
import type { ProgramScript } from './script.js';
import { findScripts, scriptsMentioning, stemOf, targetOf } from './scripts.js';
import { NotRepeatable, SliceBuilder } from './slice.js';

/** Looking for newly loaded scripts takes at most this share of a long loop's time. */
const SEARCH_SHARE = 0.02;
const FREE_SEARCHES = 20;

let statements: PackageStatement[] = [];
/** The packages in use that the program imports itself, and the words of the scripts that do. */
let checked = { packages: [] as NpmPackage[], words: new Set<string>() };
const done = new WeakSet<object>();
/** The last definition sent for each setting. */
const settings = new Map<string, Uint8Array>();
const search = { count: 0, notBefore: 0, packages: 0, scripts: 0 };

/** Orders statements as they ran: an imported script's come where it is imported. */
function inRunOrder(scripts: ProgramScript[], used: Set<NpmPackage>): PackageStatement[] {
  const visited = new Set<ProgramScript>();
  const visit = (script: ProgramScript): PackageStatement[] => {
    if (visited.has(script)) return [];
    visited.add(script);
    const imported = script.imports.flatMap(({ reference, node }) => {
      const target = targetOf(script, { ...reference, keys: [] });
      return target?.kind === 'script' ? [{ node, inner: visit(target.script) }] : [];
    });
    const own = packageStatementsOf(script, used).map((each) => ({
      node: each.node,
      inner: [each],
    }));
    return [...imported, ...own]
      .sort((a, b) => positionOf(a.node) - positionOf(b.node))
      .flatMap(({ inner }) => inner);
  };
  return scripts.flatMap(visit);
}

/** Updates `statements`, and tells whether the packages in use have changed. */
function findStatements(): boolean {
  const used = new Set([...sentPackages(), ...packagesPatchingGlobals()]);
  const start = performance.now();
  const hasMore = used.size > search.packages;
  if (used.size === 0 || (!hasMore && start < search.notBefore)) return false;
  const scripts = findScripts();
  if (++search.count > FREE_SEARCHES)
    search.notBefore = start + (performance.now() - start) / SEARCH_SHARE;
  if (!hasMore && scripts === search.scripts) return false;
  Object.assign(search, { packages: used.size, scripts });
  // A script may also get a package from one of the program's own files.
  const direct = scriptsMentioning([...used].map(({ name }) => name));
  const indirect = scriptsMentioning(direct.map(({ file }) => `/${basename(stemOf(file))}`));
  const all = [...new Set([...direct, ...indirect])];
  statements = inRunOrder(all, used);
  const roots = direct
    .flatMap((script) => script.imports.map(({ reference }) => targetOf(script, reference)))
    .flatMap((target) => (target?.kind === 'package' ? target.file : []))
    .flatMap((file) => [packageRootOf(file), authorOf(file)]);
  checked = {
    packages: [...used].filter(({ root }) => roots.includes(root)),
    words: new Set(all.flatMap(({ text }) => text.match(/[\w$]+/g) ?? [])),
  };
  return hasMore;
}

/** A script whose top-level code is not on the stack, not even behind an await, has run to its end. */
function hasRun({ script, node }: PackageStatement, sites: NodeJS.CallSite[]): boolean {
  const current = sites
    .filter((site) => fileOfUrl(site.getFileName() ?? '') === script.file)
    .map((site) => site.getPosition())
    .find((offset) => script.isOutsideFunctions(offset));
  return current === undefined || positionOf(node) < current;
}

function describe({ script, node, target }: PackageStatement): string {
  return `Tasks use ${target.name} without what ${script.lineOf(node)} does to it`;
}

/** Adds an effect, unless it equals the last one of this name. */
function sendIfChanged(name: string, packed: Packed, warning: string): void {
  const last = settings.get(name);
  if (last && Buffer.compare(last, packed.bytes) === 0) return;
  settings.set(name, packed.bytes);
  addEffect(packed, warning);
}

function sendSettings(statement: PackageStatement & { kind: 'settings' }): void {
  const { owner, keys } = statement;
  const receiver = Object(driverExportAt(owner));
  sendModule(owner[0]);
  for (const key of (keys ?? fieldsOf(receiver)).filter((each) => each in receiver)) {
    const packed = packApart([assignSetting, owner, key, receiver[key]]);
    sendIfChanged(JSON.stringify([owner, key]), packed, describe(statement));
  }
}

/** The statements found may not be all, so task threads also compare the package's exports. */
function sendExports(found: NpmPackage): void {
  const state = stateOfExports(Object.fromEntries(modulesOf(found)), checked.words);
  const packed = packApart([expectExports, found.root, found.name, JSON.stringify(state)]);
  sendIfChanged(found.root, packed, `The settings of ${found.name} are not checked`);
}

function packStatement(statement: PackageStatement): Packed {
  if (statement.kind === 'unsafe') throw new NotRepeatable(statement.reason);
  if (statement.kind === 'import') {
    sendModule(statement.file);
    return packApart([importForEffect, statement.file]);
  }
  const builder = new SliceBuilder(packApart);
  builder.addExpression(statement.script, statement.node);
  return builder.pack((slice) => [runSlice, slice]);
}

function send(statement: PackageStatement, setUp: readonly object[]): void {
  const { script, node, target } = statement;
  const isUpToTasks = (): boolean =>
    setUp.includes(target) || isShippedAt(script.id, script.text, node.start);
  try {
    // Only the driver's whole object is known here, and it must not undo what tasks set themselves.
    if (statement.kind === 'settings')
      return statement.keys || !isUpToTasks() ? sendSettings(statement) : undefined;
    done.add(node);
    addEffect(packStatement(statement), describe(statement));
  } catch (error) {
    if (!(error instanceof NotRepeatable || error instanceof NotSerializable)) throw error;
    done.add(node);
    if (isUpToTasks()) return;
    const reason =
      error instanceof NotSerializable ? `a value there ${error.message}` : error.message;
    warnOnce(`${describe(statement)}, because ${reason}. ${USE_SETUP}`);
  }
}

/**
 * Adds a definition for all that the program has done so far to the packages that tasks use, and
 * warns of what cannot be repeated. `setUp` holds the packages that the context's `setup` uses,
 * about which it does not warn.
 */
export function sendPackageConfiguration(setUp: readonly object[]): void {
  findStatements();
  // A plug-in is a package too, and may have been configured in turn.
  do {
    const pending = statements.filter(({ node }) => !done.has(node));
    const sites = pending.some(({ kind }) => kind !== 'settings') ? currentFrames(Infinity) : [];
    for (const statement of pending)
      if (statement.kind === 'settings' || hasRun(statement, sites)) send(statement, setUp);
  } while (sentPackages().size > search.packages && findStatements());
  for (const found of checked.packages) if (!setUp.includes(found)) sendExports(found);
}
