// Tells which packages need a native addon, and whether the driver's copy runs on a host.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { NpmPackage } from './npm-package.js';
import { ownPlatform, type Platform } from './platform.js';

const addonsIn = ({ root, files }: NpmPackage): string[] =>
  files.filter((file) => file.endsWith('.node')).map((file) => join(root, file));

/** A package holds its addons itself, or has an optional dependency for each platform. */
function addonsOf(found: NpmPackage): string[] {
  if (found.namesOf('optionalDependencies').length < 2) return addonsIn(found);
  const builds = found.dependencies('optionalDependencies').map(({ target }) => target);
  return [found, ...builds.filter(({ manifest }) => manifest.os)].flatMap(addonsIn);
}

/** Whether a package needs no addon, or the driver's copy has one that loads on this platform. */
export function runsOn(found: NpmPackage, { name, abi }: Platform): boolean {
  const own = ownPlatform();
  if (name === own.name && abi === own.abi) return true;
  const addons = addonsOf(found);
  const usable = name === own.name ? addons : addons.filter((file) => file.includes(name));
  const usesNodeApi = (file: string): boolean => readFileSync(file).includes('napi_');
  return (
    addons.length === 0 || (usable.length > 0 && (abi === own.abi || usable.every(usesNodeApi)))
  );
}

/**
 * Lists a package and those that it cannot do without. An optional dependency is left out, because
 * its user falls back on JavaScript.
 */
export function withRequiredPackages(first: NpmPackage): Set<NpmPackage> {
  const found = new Set([first]);
  for (const each of found) {
    const optional = each.namesOf('optionalDependencies');
    for (const { target } of each.dependencies('dependencies'))
      if (!optional.includes(target.name)) found.add(target);
  }
  return found;
}
