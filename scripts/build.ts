// Builds dist/: the chunks that a driver loads, the WebAssembly kernels and the worker bundle.
// With --types it also writes the declarations. With --unbundled each module keeps its own code.
import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { globSync } from 'tinyglobby';
import { buildChunks } from './build/chunks.js';
import { buildCommonJs } from './build/commonjs.js';
import { hideModelStates } from './build/declarations.js';
import { buildDecoders } from './build/decoders.js';
import { buildKernels } from './build/kernels.js';
import { buildWorkerBundle } from './build/worker-bundle.js';

rmSync('dist', { recursive: true, force: true });
const ignore = ['**/*.d.ts', '*/kernels/assembly/**'];
await build({
  entryPoints: globSync('{rdd,table,mllib,cli}/**/*.ts', { ignore }),
  outdir: 'dist',
  outbase: '.',
  format: 'esm',
  target: 'node20',
});
for (const asset of globSync('{rdd,table,mllib,cli}/**/*', { ignore: ['**/*.ts', ...ignore] })) {
  cpSync(asset, `dist/${asset}`);
}
// A host gets the supervisor as one text, and a browser the job page's code.
await build({
  entryPoints: [
    'dist/rdd/cluster/launchers/host/supervisor.js',
    'dist/rdd/monitor/page/client/main.js',
  ],
  outdir: 'dist/rdd',
  outExtension: { '.js': '.mjs' },
  bundle: true,
  platform: 'node',
  format: 'esm',
});
buildDecoders();
await buildKernels();
await buildWorkerBundle();
await buildCommonJs();
if (!process.argv.includes('--unbundled')) await buildChunks();
chmodSync('dist/cli/main.js', 0o755);

if (process.argv.includes('--types')) {
  const tsc = ['-p', 'tsconfig.types.json', '--noCheck'];
  if (spawnSync('node_modules/.bin/tsc', tsc, { stdio: 'inherit' }).status !== 0) process.exit(1);
  hideModelStates();
}
writeFileSync('dist/.built', '');
