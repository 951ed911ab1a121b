// What the driver's disk tells about an installed npm package.
import { existsSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

const PACKAGE_ROOT = /^.*[\\/]node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+(?=[\\/])/;
/** Packages that only build or download an addon. */
const INSTALL_TOOLS = /^(@types\/|(prebuild-install|node-gyp|node-addon-api|nan|cmake-js)$)/;
/** Sources, documentation and what a compiler leaves behind, which no running package reads. */
const NOT_NEEDED = /\.(map|md|d\.[cm]?ts|c|cc|cpp|h|hpp|o|a|gypi?|mk|pdb)$/i;
const SKIPPED_FOLDERS = new Set(['node_modules', '.git', '.deps', 'obj', 'obj.target']);

type DependencyKind = 'dependencies' | 'optionalDependencies' | 'peerDependencies';
type Manifest = { version?: string; os?: string[] } & Partial<
  Record<DependencyKind, Record<string, string>>
>;

const packages = new Map<string, NpmPackage>();

/** Returns the folder of the package in `node_modules` that contains a file, if one does. */
export function packageRootOf(file: string): string | undefined {
  return PACKAGE_ROOT.exec(file)?.[0];
}

function readManifest(root: string): Manifest {
  try {
    return JSON.parse(readFileSync(join(root, 'package.json'), 'utf8').trimStart());
  } catch {
    // Node needs no package.json either.
    return {};
  }
}

function listFiles(root: string, folder: string): string[] {
  return readdirSync(join(root, folder), { withFileTypes: true }).flatMap((entry) => {
    const path = folder + entry.name;
    if (entry.isDirectory())
      return SKIPPED_FOLDERS.has(entry.name) ? [] : listFiles(root, `${path}/`);
    return NOT_NEEDED.test(path) ? [] : [path];
  });
}

/** One installed package. There is one instance for each folder. */
export class NpmPackage {
  readonly root: string;
  /** The name under which it is installed. */
  readonly name: string;
  readonly manifest: Manifest;
  #files: string[] | undefined;

  private constructor(root: string) {
    this.root = root;
    const scope = basename(dirname(root));
    this.name = scope.startsWith('@') ? `${scope}/${basename(root)}` : basename(root);
    this.manifest = readManifest(root);
  }

  static at(root: string): NpmPackage {
    if (!packages.has(root)) packages.set(root, new NpmPackage(root));
    return packages.get(root) as NpmPackage;
  }

  /** Returns the package in a folder, only if the driver has already met it. */
  static known(root: string): NpmPackage | undefined {
    return packages.get(root);
  }

  /** The files that it may read when it runs, relative to its folder. */
  get files(): string[] {
    this.#files ??= listFiles(this.root, '').sort();
    return this.#files;
  }

  /** The names that its package.json lists under these kinds. */
  namesOf(...kinds: DependencyKind[]): string[] {
    return [...new Set(kinds.flatMap((kind) => Object.keys(this.manifest[kind] ?? {})))];
  }

  /** Its installed dependencies, each with the path at which Node finds it, which may be a link. */
  dependencies(...kinds: DependencyKind[]): { path: string; target: NpmPackage }[] {
    return this.namesOf(...kinds).flatMap((name) => {
      if (INSTALL_TOOLS.test(name)) return [];
      for (let folder = this.root; ; folder = dirname(folder)) {
        const path = join(folder, 'node_modules', name);
        if (existsSync(path)) return [{ path, target: NpmPackage.at(realpathSync(path)) }];
        if (folder === dirname(folder)) return [];
      }
    });
  }
}
