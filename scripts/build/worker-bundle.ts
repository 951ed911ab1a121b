import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { posix } from 'node:path';
import { deflateSync } from 'node:zlib';
import { build, type Plugin } from 'esbuild';
import { globSync } from 'tinyglobby';

/**
 * Matches the modules that only a driver runs. They are loaded through import() alone, and are left
 * out of the bundle.
 */
const DRIVER_ONLY = /\/(cluster\/launchers|monitor\/page|report\/page|storage\/remote)\//;
const REGISTRY = 'rdd/codec/own-exports.js';

/**
 * Makes a module of dist/ register its exports when it loads, so that they are sent to workers by
 * name.
 */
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

const tableOf = (paths: string[], load: (path: string) => string): string =>
  paths.map((path) => `${JSON.stringify(path)}: () => ${load(path)},`).join('\n');

const required = (path: string): string => `require(${JSON.stringify(`./${path}`)})`;

/**
 * msgpackr's JavaScript decoder drops a leading U+FEFF from a long string. The codec avoids writing
 * such strings, but object files of the first release hold them, and so may paths and variables.
 */
const keepLeadingMark: Plugin = {
  name: 'keep-leading-mark',
  setup(bundler) {
    bundler.onLoad({ filter: /msgpackr.unpack\.js$/ }, ({ path }) => {
      const source = readFileSync(path, 'utf8');
      const contents = source.replace(
        'new TextDecoder()',
        "new TextDecoder('utf-8', { ignoreBOM: true })",
      );
      if (contents === source)
        throw new Error(`${path} has changed. Check whether it still drops U+FEFF.`);
      return { contents };
    });
  },
};

/** With `withoutEngine`, imports of the engine are left as `require('rdd/…')`. */
async function bundle(contents: string, withoutEngine: boolean): Promise<string> {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: 'dist' },
    write: false,
    bundle: true,
    platform: 'node',
    format: 'cjs',
    target: 'node20',
    // Holidays are looked up on the driver, and their library would double the bundle.
    external: ['esbuild', 'msgpackr-extract', 'date-holidays'],
    // Drops the comments. One emoji in a dependency's would make V8 hold the whole text in UTF-16.
    minifyWhitespace: true,
    lineLimit: 200,
    define: { 'import.meta.url': 'bundleUrl' },
    banner: {
      js: `'use strict';\nconst bundleUrl = require('node:url').pathToFileURL(__filename).href;`,
    },
    plugins: [
      keepLeadingMark,
      {
        name: 'left-out',
        setup(bundler) {
          bundler.onResolve({ filter: /(launchers|\/page|\/remote)\// }, ({ kind }) =>
            kind === 'dynamic-import' ? { external: true } : undefined,
          );
          if (!withoutEngine) return;
          bundler.onResolve({ filter: /^[./]+\/rdd\// }, ({ path }) => ({
            path: path.replace(/^[./]+/, ''),
            external: true,
          }));
        },
      },
    ],
  });
  return outputFiles[0].text;
}

/**
 * Writes dist/worker.cjs, the one file that a host needs. It holds a lazy table of the package's
 * modules, through which functions that travel by reference are found.
 *
 * mllib is most of its size, and lies in it as a deflated string. A thread then parses that only if
 * a task needs it, which shortens the time to a first result.
 */
export async function buildWorkerBundle(): Promise<void> {
  const [engine, mllib] = ['rdd', 'mllib'].map((folder) =>
    globSync(`${folder}/**/*.js`, { cwd: 'dist' })
      .filter((path) => !DRIVER_ONLY.test(path))
      .sort(),
  );
  for (const path of [...engine, ...mllib]) if (path !== REGISTRY) appendRegistration(path);
  const library = await bundle(`module.exports = {\n${tableOf(mllib, required)}\n};`, true);
  const contents = `
let library;
function mllib() {
  if (library) return library;
  const made = {};
  const parameters = ['module', 'require', '__filename'];
  const deflated = Buffer.from('${deflateSync(library).toString('base64')}', 'base64');
  const source = require('node:zlib').inflateSync(deflated, { chunkSize: 1 << 22 }).toString();
  const run = require('node:vm').compileFunction(source, parameters, { filename: __filename });
  const external = require('node:module').createRequire(__filename);
  run(made, (name) => (Object.hasOwn(table, name) ? table[name]() : external(name)), __filename);
  return (library = made.exports);
}
const table = {
${tableOf(engine, required)}
${tableOf(mllib, (path) => `mllib()[${JSON.stringify(path)}]()`)}
};
require('./rdd/worker/entry.js').start(__filename, table);`;
  writeFileSync('dist/worker.cjs', await bundle(contents, false));
}
