// Sends the files of npm packages to the workers. esbuild finds all that a file imports and turns
// each into CommonJS. Files stay apart, so a dependency of two packages is still one module.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import type { BuildFailure, Metafile } from 'esbuild';
import { NotSerializable } from '../codec/not-serializable.js';
import { addDefinition, nextDefinitionId } from './definitions.js';
import type { SentModule } from './protocol.js';

const ENTRY = '<stdin>';
const sent = new Set<string>();
const resolved = new Map<string, string | undefined>();
const esbuild = (): typeof import('esbuild') => createRequire(import.meta.url)('esbuild');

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
      loader: { '.node': 'empty' },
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
    .filter(({ external, path }) => !external && !path.endsWith('.node'))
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
    return { file, code, isEsm: format === 'esm', links };
  } catch (error) {
    throw bundlingError(error);
  }
}

/**
 * Adds a definition that holds a file and everything it imports, except for files that were sent
 * before.
 */
export function sendModule(file: string): void {
  if (sent.has(file)) return;
  const folder = dirname(file);
  const modules = Object.entries(trace(`import ${JSON.stringify(file)}`, folder))
    .filter(
      ([path]) => path !== ENTRY && !path.endsWith('.node') && !sent.has(resolve(folder, path)),
    )
    .map(([path, input]) => convert(resolve(folder, path), input, folder));
  addDefinition({ kind: 'bundle', id: nextDefinitionId(), modules });
  for (const module of modules) sent.add(module.file);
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
