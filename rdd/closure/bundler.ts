// Sends the files of npm packages to the workers. esbuild finds all that a file imports and turns
// each into CommonJS. Files stay apart, so a dependency of two packages is still one module.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import type { BuildFailure, Metafile } from 'esbuild';
import { NotSerializable } from '../codec/not-serializable.js';
import { addDefinition, nextDefinitionId } from './definitions.js';
import { NpmPackage, packageRootOf } from './npm-package.js';
import type { SentModule } from './protocol.js';

const ENTRY = '<stdin>';
/** Matches code that may read its package's folder, or load a module that esbuild cannot follow. */
const READS_FILES = new RegExp(
  [
    /\b(__dirname|__filename|__importMeta\.(?!env)|createRequire|require\.resolve|require\((?!"[^"]*"\)))/,
    /[=?:|] require\b(?![.(])/,
    /\.(node|wasm)["'`]/,
  ]
    .map(({ source }) => source)
    .join('|'),
);
const sent = new Set<string>();
const packages = new Set<NpmPackage>();
const resolved = new Map<string, string | undefined>();
const esbuild = (): typeof import('esbuild') => createRequire(import.meta.url)('esbuild');

const isBinary = (path: string): boolean => /\.(node|wasm)$/.test(path);

/** Lists every file that an import statement reaches, with Node's resolution rules. */
function trace(statement: string, folder: string, missing: string[] = []): Metafile['inputs'] {
  try {
    return esbuild().buildSync({
      stdin: { contents: statement, resolveDir: folder },
      absWorkingDir: folder,
      bundle: true,
      write: false,
      metafile: true,
      platform: 'node',
      format: 'esm',
      mainFields: ['main'],
      conditions: [],
      tsconfigRaw: {},
      ignoreAnnotations: true,
      loader: { '.node': 'empty', '.wasm': 'empty' },
      external: ['rdd-ts', ...missing],
      logLevel: 'silent',
    }).metafile.inputs;
  } catch (error) {
    // A missing optional dependency is left external, so that it fails only when it is required, as
    // on the driver.
    const names = ((error as BuildFailure).errors ?? []).flatMap(
      ({ text }) => /^Could not resolve "(.*)"/.exec(text)?.[1] ?? [],
    );
    if (names.length === 0 || missing.length > 0) throw bundlingError(error);
    return trace(statement, folder, names);
  }
}

function bundlingError(error: unknown): NotSerializable {
  const reason = (error as BuildFailure).errors?.[0]?.text ?? String(error);
  return new NotSerializable(
    `belongs to a package that cannot be bundled (${reason})`,
    'Use it on the driver, or run it as a program with pipe().',
  );
}

function convert(
  file: string,
  { format, imports }: Metafile['inputs'][string],
  folder: string,
): SentModule {
  const links = imports
    .filter(({ external, path }) => !external && !isBinary(path))
    .map(({ original, path }): [string, string] => [original ?? path, resolve(folder, path)]);
  try {
    const { code } = esbuild().transformSync(readFileSync(file, 'utf8').replace(/^#!.*/, ''), {
      loader: file.endsWith('.json') ? 'json' : 'js',
      format: 'cjs',
      target: 'node20',
      supported: { 'dynamic-import': false },
      define: { 'import.meta': '__importMeta' },
      logLevel: 'silent',
    });
    const readsFrom =
      !file.endsWith('.json') && READS_FILES.test(code) ? packageRootOf(file) : undefined;
    return { file, code, isEsm: format === 'esm', readsFrom, links };
  } catch (error) {
    throw bundlingError(error);
  }
}

/**
 * Adds a definition that holds a file and everything it imports, except for files that were sent
 * before. Returns the file's package.
 */
export function sendModule(file: string): NpmPackage {
  const own = NpmPackage.at(packageRootOf(file) as string);
  if (sent.has(file)) return own;
  const folder = dirname(file);
  const modules = Object.entries(trace(`import ${JSON.stringify(file)}`, folder))
    .filter(([path]) => path !== ENTRY && !isBinary(path) && !sent.has(resolve(folder, path)))
    .map(([path, input]) => convert(resolve(folder, path), input, folder));
  addDefinition({ kind: 'bundle', id: nextDefinitionId(), modules });
  for (const module of modules) {
    sent.add(module.file);
    const root = packageRootOf(module.file);
    if (root) packages.add(NpmPackage.at(root));
  }
  return own;
}

/** The packages of which any file has been sent. */
export function sentPackages(): ReadonlySet<NpmPackage> {
  return packages;
}

/** The file that `import(specifier)` or `require(specifier)` loads from a folder. */
export function resolveModule(
  kind: 'import' | 'require',
  specifier: string,
  folder: string,
): string | undefined {
  const statement = `${kind}(${JSON.stringify(specifier)})`;
  const key = `${folder} ${statement}`;
  if (!resolved.has(key)) {
    const [found] = trace(statement, folder)[ENTRY].imports;
    resolved.set(key, found.external ? undefined : resolve(folder, found.path));
  }
  return resolved.get(key);
}
