// Runs the tests, or the test files given as arguments, and prints the line coverage of rdd/ and
// mllib/, workers included. coverage/report/index.html shows each line.
// `--add` counts this run on top of the last one, which must have run the same sources.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { report } from './coverage/report.js';

const BUNDLE = 'dist/worker.cjs';
const RAW = 'coverage/raw';
const recorder = JSON.stringify(resolve('scripts/coverage/record.cjs'));

// For this run, drivers and workers load the modules of dist/ one by one, in place of their
// bundles. Both sides then count in the same files, and the product needs no hook for coverage.
const UNBUNDLED = `require(${recorder}).recordWorker();
const dist = ${JSON.stringify(resolve('dist'))};
const modules = new Proxy({}, { get: (_, path) => () => require(\`\${dist}/\${path}\`) });
modules['rdd/worker/entry.js']().start(__filename, modules);
`;

const args = process.argv.slice(2);
if (!args.includes('--add')) rmSync('coverage', { recursive: true, force: true });
mkdirSync(RAW, { recursive: true });

execFileSync(process.execPath, ['--import=tsx', 'scripts/build.ts', '--types', '--unbundled']);
// Without this mark, the next command rebuilds dist/ as it is released.
rmSync('dist/.built');
writeFileSync(BUNDLE, UNBUNDLED);
const { status } = spawnSync(
  'node_modules/.bin/ava',
  args.filter((arg) => arg !== '--add'),
  {
    stdio: 'inherit',
    env: {
      ...process.env,
      NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} --require ${recorder}`,
    },
  },
);

await report(RAW, 'coverage/report');
process.exitCode = status ?? 1;
