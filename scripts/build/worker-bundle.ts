import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join, posix, relative } from 'node:path';
import { deflateSync } from 'node:zlib';
import { build, type Plugin } from 'esbuild';
import { globSync } from 'tinyglobby';
import { AS_COMMONJS } from './commonjs.js';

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

/**
 * Matches the start of the path that names a module's part of the bundle. A call into another part
 * goes through a getter, so the folders that share hot loops stay together in the part 'rdd'.
 */
const PART =
  /^(rdd\/(api|driver|scheduler|monitor|closure(\/program)?|formats\/compression)|table\/formats\/(parquet|arrow|xlsx)|\w+)(?=\/)/;
const partOf = (path: string): string => PART.exec(path)?.[0] ?? '';

/** Makes a plugin that corrects one line of a package, and fails if that line is gone. */
const patch = (name: string, filter: RegExp, from: string, to: string): Plugin => ({
  name,
  setup(bundler) {
    bundler.onLoad({ filter }, ({ path }) => {
      const source = readFileSync(path, 'utf8');
      if (!source.includes(from))
        throw new Error(`${path} has changed. Check whether it still needs the patch ${name}.`);
      return { contents: source.replace(from, to) };
    });
  },
});

/**
 * msgpackr's JavaScript decoder drops a leading U+FEFF from a long string. The codec avoids writing
 * such strings, but object files of the first release hold them, and so may paths and variables.
 */
const keepLeadingMark = patch(
  'keep-leading-mark',
  /msgpackr.unpack\.js$/,
  'new TextDecoder()',
  "new TextDecoder('utf-8', { ignoreBOM: true })",
);

/** hyparquet writes a run past the end of its page, so a damaged length could take all memory. */
const boundRuns = patch(
  'bound-runs',
  /hyparquet.src.encoding\.js$/,
  'const count = header >>> 1',
  'const count = Math.min(header >>> 1, output.length - seen)',
);

/** Matches the `createRequire` through which code that tasks run loads a package on first use. */
const LATE_REQUIRE =
  /createRequire\(\s*import\.meta\.url\s*\)(?=\(\s*"(tinyglobby|chardet|jstat)")/g;

/** A host has no node_modules, so those packages are bundled for it. */
const bundleLatePackages: Plugin = {
  name: 'bundle-late-packages',
  setup(bundler) {
    bundler.onLoad({ filter: /dist.(rdd|table|mllib)\b.*\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replace(LATE_REQUIRE, 'require'),
    }));
  },
};

/** Leaves imports of other parts, and of what only a driver runs, as `require('rdd/…')`. */
const onlyPart = (part: string): Plugin => ({
  name: 'only-part',
  setup(bundler) {
    bundler.onResolve({ filter: /^\./ }, ({ path: specifier, resolveDir, kind }) => {
      const path = relative('dist', join(resolveDir, specifier)).replaceAll('\\', '/');
      const isLeftOut = kind === 'dynamic-import' && DRIVER_ONLY.test(path);
      const isOutside = !path.startsWith('..') && (isLeftOut || partOf(path) !== part);
      return isOutside ? { path, external: true } : undefined;
    });
  },
});

async function bundle(part: string, contents: string): Promise<string> {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: 'dist' },
    write: false,
    ...AS_COMMONJS,
    // Holidays are looked up on the driver, and their library would double the bundle.
    external: ['esbuild', 'msgpackr-extract', 'date-holidays'],
    // Drops the comments. One emoji in a dependency's would make V8 hold the whole text in UTF-16.
    minifyWhitespace: true,
    lineLimit: 200,
    plugins: [keepLeadingMark, boundRuns, bundleLatePackages, onlyPart(part)],
  });
  return outputFiles[0].text;
}

/**
 * Writes dist/worker.cjs, the one file that a host needs. It holds a lazy table of the package's
 * modules, through which functions that travel by reference are found.
 *
 * Every thread needs the part 'rdd'. The others lie in the file as deflated strings, which a thread
 * parses only if it uses them.
 */
export async function buildWorkerBundle(): Promise<void> {
  const paths = globSync('{rdd,table,mllib}/**/*.js', { cwd: 'dist' })
    .filter((path) => !DRIVER_ONLY.test(path))
    .sort();
  for (const path of paths)
    if (path !== REGISTRY && !NEVER_SENT.test(path)) appendRegistration(path);
  let parts = '';
  for (const part of new Set(paths.map(partOf))) {
    const own = paths.filter((path) => partOf(path) === part);
    const loaders = own.map((path) => `'${path}': () => require('./${path}')`);
    const code = await bundle(part, `module.exports = {${loaders}};`);
    const run =
      part === 'rdd'
        ? `(function (module, require) {${code}})`
        : `inflating('${deflateSync(code).toString('base64')}')`;
    parts += `addPart(${JSON.stringify(own)}, ${run});\n`;
  }
  writeFileSync(
    'dist/worker.cjs',
    `'use strict';
const table = {};
function load(name) {
  if (Object.hasOwn(table, name)) return table[name]();
  if (!${DRIVER_ONLY}.test(name)) return require(name);
  throw new Error('A task cannot write a report or a plot, open a job page, launch workers or open a remote store. Return the data, and do this on the driver.');
}
const inflating = (code) => (...args) => {
  const source = require('node:zlib').inflateSync(Buffer.from(code, 'base64'), { chunkSize: 1 << 18 });
  const parameters = ['module', 'require', '__filename'];
  require('node:vm').compileFunction(source.toString(), parameters, { filename: __filename })(...args);
};
function addPart(paths, run) {
  const part = {};
  for (const path of paths)
    table[path] = () => {
      if (!part.exports) run(part, load, __filename);
      return part.exports[path]();
    };
}
${parts}table['rdd/worker/entry.js']().start(__filename, table);
`,
  );
}
