import { posix, relative, resolve } from 'node:path';
import { type GetModuleInfo, type Plugin, rollup } from 'rollup';
import { globSync } from 'tinyglobby';

/** Where a process or a thread starts, smallest first. Each gets a chunk of what it adds to those before. */
const STARTS = [
  'rdd/internal/index.js',
  'cli/main.js',
  'rdd/storage/remote/blocking-thread.js',
  'rdd/index.js',
  'table/index.js',
  'mllib/index.js',
];

const keyOf = (id: string): string => relative('dist', id).replaceAll('\\', '/');

/** A module finds the files beside it from its own URL, whichever chunk it is in. */
const ownUrls: Plugin = {
  name: 'own-urls',
  resolveImportMeta(property, { chunkId, moduleId }) {
    const path = posix.relative(posix.dirname(chunkId), keyOf(moduleId));
    return property === 'url' ? `new URL('${path}', import.meta.url).href` : null;
  },
};

/** Names each module's chunk. Modules behind import() share one if the same imports load them. */
function assignChunks(ids: string[], infoOf: GetModuleInfo): Map<string, string> {
  const lazy = ids.filter((id) => infoOf(id)?.dynamicImporters.length);
  const starts = STARTS.map((path) => resolve('dist', path));
  const loaders = new Map<string, string[]>();
  for (const root of [...starts, ...lazy]) {
    const loaded = new Set([root]);
    for (const id of loaded) {
      for (const imported of infoOf(id)?.importedIds ?? []) loaded.add(imported);
      loaders.set(id, [...(loaders.get(id) ?? []), root]);
    }
  }
  const names = new Map<string, string>();
  const chunks = new Map<string, string>();
  for (const id of ids) {
    // A module with no exports is a program, which must not run when its neighbours are imported.
    if (infoOf(id)?.exports?.length === 0) continue;
    const roots = loaders.get(id) ?? [id];
    // A table's readers stay out of mllib's chunk, or reading a file would load mllib.
    const isEager =
      starts.includes(roots[0]) && (roots[0] !== starts.at(-1) || keyOf(id).startsWith('mllib/'));
    const group = isEager ? roots[0] : `lazy ${roots}`;
    if (!names.has(group)) names.set(group, keyOf(isEager ? roots[0] : id).replace(/\.js$/, ''));
    chunks.set(id, names.get(group) as string);
  }
  return chunks;
}

/**
 * Bundles the modules of dist/ into chunks, because Node takes longer to find and link hundreds of
 * files than to run them. Every module is an entry point, so that tests can import it by its path.
 *
 * Rollup does this because esbuild would rename classes that users see: `RDD` would print as `_RDD`.
 */
export async function buildChunks(): Promise<void> {
  const paths = globSync('*/**/*.js', { cwd: 'dist' }).sort();
  const ids = paths.map((path) => resolve('dist', path));
  const bundle = await rollup({
    input: Object.fromEntries(ids.map((id) => [keyOf(id), id])),
    external: (id, _, isResolved) => !isResolved && !ids.includes(id) && !id.startsWith('.'),
    treeshake: false,
    preserveEntrySignatures: 'strict',
    onwarn({ code, message }) {
      if (code !== 'CIRCULAR_DEPENDENCY' && code !== 'EMPTY_BUNDLE') throw new Error(message);
    },
    plugins: [ownUrls],
  });
  let chunks: Map<string, string> | undefined;
  await bundle.write({
    dir: 'dist',
    entryFileNames: '[name]',
    chunkFileNames: '[name].chunk.js',
    hoistTransitiveImports: false,
    minifyInternalExports: false,
    manualChunks(id, { getModuleInfo }) {
      chunks ??= assignChunks(ids, getModuleInfo);
      return chunks.get(id);
    },
  });
  await bundle.close();
}
