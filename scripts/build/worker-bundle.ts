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

/** Matches the modules whose exports no task is ever sent. */
const NEVER_SENT = /^rdd\/(driver|scheduler|monitor|cluster|closure\/program)\//;

/**
 * Makes a module of dist/ register its exports when it loads, so that they are sent to workers by
 * name. Node is slow to resolve an import, so only an index imports itself to list them.
 */
function appendRegistration(path: string): void {
  const source = readFileSync(`dist/${path}`, 'utf8');
  const list = /^export \{([^}]*)\};$/m.exec(source)?.[1];
  const isIndex = posix.basename(path) === 'index.js' || /^export \*/m.test(source);
  if (list === undefined && !isIndex) return;
  const exports = isIndex ? 'ownExports$' : `{${list?.replace(/(\S+) as (\w+)/g, '$2: $1')}}`;
  const registry = posix.relative(posix.dirname(path), REGISTRY);
  const lines = [
    isIndex ? `import * as ownExports$ from './${posix.basename(path)}';` : '',
    `import { registerExports as registerExports$ } from './${registry}';`,
    `registerExports$('${path}', ${exports});\n`,
  ];
  appendFileSync(`dist/${path}`, lines.join('\n'));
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

/** A host has no node_modules, so the package that the driver loads late is bundled for it. */
const bundleGlobs: Plugin = {
  name: 'bundle-globs',
  setup(bundler) {
    bundler.onLoad({ filter: /local-listing\.js$/ }, ({ path }) => {
      const source = readFileSync(path, 'utf8');
      const contents = source.replace(/createRequire\(\s*import\.meta\.url\s*\)/, 'require');
      if (contents === source) throw new Error(`${path} no longer loads a package late.`);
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
      bundleGlobs,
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
  const [engine, mllib] = ['rdd', '{table,mllib}'].map((folder) =>
    globSync(`${folder}/**/*.js`, { cwd: 'dist' })
      .filter((path) => !DRIVER_ONLY.test(path))
      .sort(),
  );
  for (const path of [...engine, ...mllib])
    if (path !== REGISTRY && !NEVER_SENT.test(path)) appendRegistration(path);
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
