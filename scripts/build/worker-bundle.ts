import { appendFileSync } from 'node:fs';
import { posix } from 'node:path';
import { build } from 'esbuild';
import { globSync } from 'tinyglobby';

/** Code that only a driver runs. It is reached through import() alone, and stays off the hosts. */
const DRIVER_ONLY = /\/(cluster\/launchers|monitor\/page|report\/page)\//;
const REGISTRY = 'rdd/closure/exports.js';

/** Makes a module of dist/ announce its exports as it loads, so that they travel by reference. */
function appendRegistration(path: string): void {
  const registry = posix.relative(posix.dirname(path), REGISTRY);
  appendFileSync(
    `dist/${path}`,
    `import * as ownExports$ from './${posix.basename(path)}';
import { registerExports as registerExports$ } from './${registry}';
registerExports$('${path}', ownExports$);
`,
  );
}

/**
 * Writes dist/worker.cjs, the one file that a host needs. It holds a lazy table of the package's
 * modules, through which functions that travel by reference are found.
 */
export async function buildWorkerBundle(): Promise<void> {
  const paths = globSync('{rdd,mllib}/**/*.js', { cwd: 'dist' })
    .filter((path) => !DRIVER_ONLY.test(path) && path !== REGISTRY)
    .sort();
  for (const path of paths) appendRegistration(path);
  const table = paths.map(
    (path) => `${JSON.stringify(path)}: () => require(${JSON.stringify(`./${path}`)}),`,
  );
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
