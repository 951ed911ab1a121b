import { build } from 'esbuild';
import { globSync } from 'tinyglobby';

/** Code that only a driver runs. It is reached through import() alone, and stays off the hosts. */
const DRIVER_ONLY = /\/(cluster\/launchers|monitor\/page)\//;

/**
 * Writes dist/worker.cjs, the one file that a host needs. It holds a lazy table of the package's
 * modules, through which functions that travel by reference are found.
 */
export async function buildWorkerBundle(): Promise<void> {
  const table = globSync('{rdd,mllib}/**/*.js', { cwd: 'dist' })
    .filter((path) => !DRIVER_ONLY.test(path))
    .sort()
    .map((path) => `${JSON.stringify(path)}: () => require(${JSON.stringify(`./${path}`)}),`);
  const contents = `require('./rdd/worker/entry.js').start(__filename, {\n${table.join('\n')}\n});`;
  await build({
    stdin: { contents, resolveDir: 'dist' },
    outfile: 'dist/worker.cjs',
    bundle: true,
    platform: 'node',
    format: 'cjs',
    target: 'node20',
    external: ['esbuild', 'msgpackr-extract'],
    define: { 'import.meta.url': 'bundleUrl' },
    banner: {
      js: `'use strict';\nconst bundleUrl = require('node:url').pathToFileURL(__filename).href;`,
    },
    plugins: [
      {
        name: 'driver-only',
        setup(bundler) {
          bundler.onResolve({ filter: /(launchers|\/page)\// }, ({ kind }) =>
            kind === 'dynamic-import' ? { external: true } : undefined,
          );
        },
      },
    ],
  });
}
