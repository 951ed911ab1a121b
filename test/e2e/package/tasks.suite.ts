// The packed release beside popular packages: locally, on an SSH host that has none of them, under
// test runners, in a bundle and on the latest Node.
import { execFile } from 'node:child_process';
import {
  chmodSync,
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import test from 'ava';
import { sshClient } from '../../support/ssh.js';
import { ROOT, USER_ENV } from './user.js';

const PACKAGES = `dayjs@1 moment@2 decimal.js@10 big.js@7 luxon@3 zod@4 ajv@8 reflect-metadata@0.2
  pino@10 winston@3 js-tiktoken@1 tiktoken@1 sharp@0.35 better-sqlite3@12 @duckdb/node-api
  jest@30 ts-jest@29 typescript@5 vitest@3`.split(/\s+/);
const ENV = { ...USER_ENV, TZ: 'Asia/Tokyo', LC_ALL: 'sv_SE.UTF-8', NO_COLOR: '1' };
const RDD = 'node_modules/rdd-ts/dist/cli/main.js';
const folder = mkdtempSync(join(tmpdir(), 'rdd-tasks-'));
const app = join(folder, 'app');
const NODE_26 = join(folder, 'node_modules/node/bin/node');

const exec = (command, args, options = {}) =>
  promisify(execFile)(command, args, { cwd: app, env: ENV, maxBuffer: 2 ** 26, ...options });
const node = (...args) => exec(process.execPath, args);

const OUTPUTS = {
  'configured.ts':
    'metadata, plug-in, locale, default zone, computed require, Luxon settings, ' +
    'setting in a function, precision, later precision, later locale, time zone, ' +
    'collation, number format',
  'rebuilt.ts':
    'schema, refinement, imported schema, validator, Intl, TextDecoder, tokeniser, ' +
    '{"level":30,"msg":"pino"}, {"level":30,"msg":"descriptor"}, ' +
    '{"level":"info","message":"winston"}',
  'records.ts': 'true 0.4 2, 0.3333, 2024-03-31T03:30:00.000+02:00',
  'read-records.ts': '2024-03-31T01:30:00.000+01:00',
  'native.ts': 'better-sqlite3, tiktoken, in a task, sharp, DuckDB',
};

async function check(t, program, ...args) {
  const { stdout, stderr } = await node(RDD, 'run', program, ...args);
  t.deepEqual([stdout.trim().replaceAll('\n', ', '), stderr], [OUTPUTS[program], ''], program);
}

/**
 * Starts a host in another zone and locale, whose Node finds an empty folder where the program is.
 * `preload` is code that its Node runs first.
 */
async function startHost(t, preload = '') {
  const client = sshClient(t);
  const host = await client.host({
    lines: ({ home, scratch }) => [
      `SetEnv HOME=${home} TMPDIR=${scratch} TZ=America/Denver LANG=tr_TR.UTF-8`,
    ],
  });
  const wrapper = join(client.folder, 'node');
  writeFileSync(join(client.folder, 'preload.cjs'), preload);
  // The supervisor starts the worker by Node's own path, inside the mount namespace made here.
  writeFileSync(
    wrapper,
    `#!/bin/sh
    export NODE_OPTIONS='--require ${client.folder}/preload.cjs'
    exec unshare --mount sh -c 'mount -t tmpfs none "$0" && exec "$@"' '${app}' '${process.execPath}' "$@"`,
  );
  chmodSync(wrapper, 0o755);
  const configure = (more = {}) => {
    const path = join(client.folder, 'cluster.json');
    writeFileSync(
      path,
      JSON.stringify(client.cluster([{ ...host.entry, node: wrapper, ...more }])),
    );
    return path;
  };
  return { ...host, configure };
}

test.before(async () => {
  const packed = await exec('npm', ['pack', '--json', '--pack-destination', folder], { cwd: ROOT });
  const tarball = join(folder, JSON.parse(packed.stdout)[0].filename);
  cpSync(fileURLToPath(new URL('tasks', import.meta.url)), app, { recursive: true });
  for (const each of [folder, app])
    writeFileSync(join(each, 'package.json'), '{ "type": "module" }');
  await Promise.all([
    exec('npm', ['install', '--ignore-scripts', tarball, ...PACKAGES]),
    exec('npm', ['install', 'node@26'], { cwd: folder }),
  ]);
  // Without optimisation, SQLite compiles in a fifth of the time.
  const env = {
    ...ENV,
    CC: 'cc',
    CXX: 'c++',
    CFLAGS: '-O0',
    CXXFLAGS: '-O0',
    JOBS: 'max',
    npm_config_build_from_source: 'true',
  };
  await exec('npm', ['rebuild', 'better-sqlite3'], { env });
});

test.after.always(() => rmSync(folder, { recursive: true, force: true }));

test('packages give the same on local workers', async (t) => {
  for (const program of Object.keys(OUTPUTS)) await check(t, program, join(folder, 'local'));
});

test('packages give the same on a host that has none of them, and are sent once', async (t) => {
  const host = await startHost(t);
  const config = host.configure();
  for (const program of Object.keys(OUTPUTS))
    await check(t, program, join(folder, 'ssh'), '--cluster', config);

  const cache = join(host.home, '.cache/rdd-ts/packages');
  const inodes = () => readdirSync(cache).map((name) => statSync(join(cache, name)).ino);
  const before = inodes();
  await check(t, 'native.ts', '--cluster', config);
  t.deepEqual(inodes(), before);

  const { stdout } = await exec(process.execPath, [RDD, 'run', 'host.ts', '--cluster', config], {
    env: { ...ENV, TOKEN: 'not for ps' },
  });
  t.deepEqual(JSON.parse(stdout), {
    seesProgram: false,
    token: 'not for ps',
    showsToken: false,
    locale: '',
  });
});

test('a host of another platform uses its own copy of an addon, or is refused', async (t) => {
  const host = await startHost(
    t,
    "Object.defineProperty(process.versions, 'modules', { value: '1' });",
  );
  const run = (more) => node(RDD, 'run', 'native.ts', '--cluster', host.configure(more));
  const refused = await t.throwsAsync(run());
  t.regex(
    refused.stderr,
    /package better-sqlite3 .*but 127\.0\.0\.1:\d+ has Node's ABI 1\..*"nodeModules"/,
  );
  const nodeModules = join(host.home, 'node_modules');
  mkdirSync(nodeModules);
  t.regex(
    (await t.throwsAsync(run({ nodeModules }))).stderr,
    /better-sqlite3 there does not exist/,
  );
  const copy = join(nodeModules, 'better-sqlite3');
  cpSync(join(app, 'node_modules/better-sqlite3'), copy, { recursive: true });
  await check(t, 'native.ts', '--cluster', host.configure({ nodeModules }));
  rmSync(join(copy, 'build'), { recursive: true });
  t.true((await t.throwsAsync(run({ nodeModules }))).stderr.includes(copy));
});

test('a job is tested under Jest, as CommonJS and as ES modules, and under Vitest', async (t) => {
  const jest = ['node_modules/jest/bin/jest.js', '--runInBand'];
  for (const flags of [[], ['--experimental-vm-modules']])
    t.regex((await node(...flags, ...jest)).stderr, /Tests: +4 passed, 4 total/);
  const { stdout } = await node(
    'node_modules/vitest/vitest.mjs',
    'run',
    '--globals',
    '--testTimeout=60000',
    'job.spec.ts',
  );
  t.regex(stdout, /Tests +4 passed/);
});

test('a program runs in a bundle, as CommonJS from tsc, and on Node 26', async (t) => {
  const esbuild = (name, ...flags) =>
    exec('node_modules/.bin/esbuild', [
      'configured.ts',
      '--bundle',
      '--platform=node',
      '--format=esm',
      '--target=node20',
      `--outfile=${name}`,
      ...flags,
    ]);
  await esbuild('bundle.js', '--packages=external', '--minify');
  const outputs = [await node('bundle.js'), await exec(NODE_26, [RDD, 'run', 'configured.ts'])];
  for (const { stdout, stderr } of outputs)
    t.deepEqual([stdout.trim().replaceAll('\n', ', '), stderr], [OUTPUTS['configured.ts'], '']);

  const flags =
    '--module commonjs --target es2021 --esModuleInterop --noCheck --sourceMap --outDir out';
  await node('node_modules/typescript/bin/tsc', ...flags.split(' '), 'compiled.ts');
  writeFileSync(join(app, 'out/package.json'), '{}');
  const { stdout, stderr } = await node('out/compiled.js');
  t.is(stdout, '#private\nschemas\nplug-ins\n');
  // The statement is found in the text, and the mark that it left on the plug-in by the comparison.
  t.regex(
    stderr,
    /^warning: Tasks use dayjs without what compiled.ts:\d+ does .*setup.*\nwarning: .*dayjs\.\$i\..*\n$/,
  );

  const denied = await t.throwsAsync(
    exec(NODE_26, ['--permission', '--allow-fs-read=*', 'bundle.js']),
  );
  t.regex(denied.stderr, /cannot run under Node's --permission/);
});
