import { readFileSync, writeFileSync } from 'node:fs';
import { relative } from 'node:path';
import { type BuildOptions, build, type Plugin } from 'esbuild';

const ENTRIES = { rdd: 'rdd/index.js', table: 'table/index.js', mllib: 'mllib/index.js' };
const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

/** The options for one CommonJS file, in which `import.meta.url` is that file's. */
export const AS_COMMONJS = {
  bundle: true,
  platform: 'node',
  format: 'cjs',
  target: 'node20',
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': 'bundleUrl' },
  banner: {
    js: `'use strict';\nconst bundleUrl = require('node:url').pathToFileURL(__filename).href;`,
  },
} satisfies BuildOptions;

/** Whether `require` gives CommonJS for a dependency. The others have to be converted here. */
function hasCommonJs(name: string): boolean {
  const { type, exports } = JSON.parse(readFileSync(`node_modules/${name}/package.json`, 'utf8'));
  return type !== 'module' || JSON.stringify(exports ?? '').includes('"require"');
}

/** Gives each module the URL of its own file in dist/, from which it finds the files beside it. */
const ownUrls: Plugin = {
  name: 'own-urls',
  setup(bundler) {
    bundler.onLoad({ filter: /\.js$/ }, ({ path }) => {
      const file = relative('dist', path).replaceAll('\\', '/');
      if (file.startsWith('..')) return undefined;
      const url = `new URL(${JSON.stringify(file)}, bundleUrl).href`;
      return { contents: readFileSync(path, 'utf8').replaceAll('import.meta.url', url) };
    });
  },
};

/**
 * Writes dist/rdd.cjs and its like for Jest, whose own `require` cannot load an ES module.
 * Node never loads them: it takes the `module-sync` export, which is the *.sync.cjs files written
 * here, so a program has one copy of the engine.
 */
export async function buildCommonJs(): Promise<void> {
  const entries = Object.entries(ENTRIES);
  await build({
    stdin: {
      contents: entries
        .map(([name, file]) => `exports.${name} = () => require('./${file}');`)
        .join('\n'),
      resolveDir: 'dist',
    },
    outfile: 'dist/commonjs.cjs',
    ...AS_COMMONJS,
    external: Object.keys(dependencies).filter(hasCommonJs),
    plugins: [ownUrls],
  });
  for (const [name, file] of entries) {
    writeFileSync(`dist/${name}.cjs`, `module.exports = require('./commonjs.cjs').${name}();\n`);
    // tsx would compile a required .js file into a second engine, but leaves a file with no
    // extension to Node. Under its hooks, only the `require` from `createRequire` loads ES modules.
    writeFileSync(`dist/${name}-module`, `export * from './${file}';\n`);
    const required = `require('node:module').createRequire(__filename)('./${name}-module')`;
    writeFileSync(`dist/${name}.sync.cjs`, `module.exports = ${required};\n`);
  }
}
