import { writeFileSync } from 'node:fs';
import { isAbsolute, posix, relative, resolve } from 'node:path';
import { build } from 'esbuild';
import { rollup } from 'rollup';

const ROOT = resolve('dist/rdd');
const ENGINE = resolve(ROOT, 'engine.js');

/** These start a process or a thread that needs only a few of the engine's modules. */
const SMALL_ENTRIES = ['dist/cli/main.js', 'dist/rdd/storage/remote/blocking-thread.js'];

const keyOf = (path: string): string => relative(ROOT, path).replaceAll('\\', '/');
const isPath = (id: string): boolean => id.startsWith('.') || isAbsolute(id);

/** The name under which the merged file exports a module's export. */
const aliasOf = (path: string, name: string): string =>
  `${keyOf(path).replace(/\W/g, '_')}$${name}`;

const reexport = (names: string[][], from: string): string =>
  `export { ${names.map((pair) => pair.join(' as ')).join(', ')} } from ${JSON.stringify(from)};\n`;

/** The paths of the modules that Node loads before it runs the entries, and of the entries. */
async function staticImports(entryPoints: string[]): Promise<Set<string>> {
  const { metafile } = await build({
    entryPoints,
    outdir: 'dist',
    write: false,
    metafile: true,
    bundle: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
  });
  const found = new Set(entryPoints);
  for (const file of found)
    for (const { path, kind, external } of metafile.inputs[file].imports)
      if (kind === 'import-statement' && !external) found.add(path);
  return new Set([...found].map((path) => resolve(path)));
}

/**
 * Moves the modules that every driver loads into dist/rdd/engine.js, because Node takes longer to
 * find and link 200 files than to run them. Each file stays, and exports its names from there.
 *
 * Rollup does this because esbuild would rename classes that users see: `RDD` would print as `_RDD`.
 */
export async function mergeModules(): Promise<void> {
  const merged = await staticImports(['dist/rdd/index.js']);
  for (const path of await staticImports(SMALL_ENTRIES)) merged.delete(path);
  const namesOf = new Map<string, string[]>();
  const bundle = await rollup({
    input: ENGINE,
    external: (id, _, isResolved) =>
      id !== ENGINE && (isResolved || !isPath(id)) && !merged.has(id),
    makeAbsoluteExternalsRelative: true,
    treeshake: false,
    onwarn(warning) {
      if (warning.code !== 'CIRCULAR_DEPENDENCY') throw new Error(warning.message);
    },
    plugins: [
      {
        name: 'engine',
        resolveId: (id) => (id === ENGINE ? id : null),
        async load(id) {
          if (id !== ENGINE) return null;
          for (const path of merged)
            namesOf.set(path, (await this.load({ id: path })).exports ?? []);
          return [...namesOf]
            .map(([path, names]) =>
              reexport(
                names.map((name) => [name, aliasOf(path, name)]),
                path,
              ),
            )
            .join('');
        },
        // A module finds the files beside it from its own URL.
        resolveImportMeta: (property, { moduleId }) =>
          property === 'url' ? `new URL('${keyOf(moduleId)}', import.meta.url).href` : null,
      },
    ],
  });
  await bundle.write({ file: ENGINE });
  await bundle.close();
  for (const [path, names] of namesOf) {
    const engine = `./${posix.relative(posix.dirname(keyOf(path)), 'engine.js')}`;
    writeFileSync(
      path,
      reexport(
        names.map((name) => [aliasOf(path, name), name]),
        engine,
      ),
    );
  }
}
