// How each system is started, and on which cores.
import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, readFileSync } from 'node:fs';
import { buildSync } from 'esbuild';
import { peerPython } from '../../scripts/python.js';
import { OWN_NETWORK } from '../process/traffic.js';
import type { Timed } from '../workloads/workload.js';
import { cachePath, repoPath } from './folders.js';
import { jvmSparkCommand, pysparkEnvironment } from './spark.js';

export interface Command {
  argv: string[];
  env: NodeJS.ProcessEnv;
}

/** What the table calls each system. */
export const SYSTEM_NAMES = {
  ours: 'rdd-ts',
  'ours-cli': 'rdd-ts through `rdd run`',
  'one-core': 'rdd-ts on one core',
  ssh: 'rdd-ts over SSH',
  spark: 'JVM Spark',
  pyspark: 'PySpark',
  sklearn: 'scikit-learn',
  blas: 'OpenBLAS on one core',
  numpy: 'NumPy with OpenBLAS',
  duckdb: 'DuckDB',
  'duckdb-node': "DuckDB's Node package",
  node: '`node -e 0`',
  polars: 'Polars',
  faiss: 'FAISS',
  lightgbm: 'LightGBM',
};
export type System = keyof typeof SYSTEM_NAMES;

/** The peers that are one Python package, whose programs are in peers/python/SYSTEM_programs.py. */
const PYTHON_PACKAGES: Partial<Record<System, string>> = {
  numpy: 'numpy',
  duckdb: 'duckdb',
  polars: 'polars',
  faiss: 'faiss-cpu',
  lightgbm: 'lightgbm',
};

const DUCKDB_NODE = '@duckdb/node-api@2.0.0-r.1';

/** Settings that would hold a peer back, slow every start of Node, or send ours to a cluster. */
const UNSET =
  /^(NODE_EXTRA_CA_CERTS$|OPENBLAS_|OMP_NUM_THREADS$|MKL_NUM_THREADS$|RDD_|SPARK_|PYSPARK_)/;

function cleanEnvironment(): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !UNSET.test(name)));
}

/** The prefix that keeps a command and its children on the first `cores` cores open to us. */
function pinTo(cores: number): string[] {
  const list = /^Cpus_allowed_list:\s*(\S+)/m.exec(readFileSync('/proc/self/status', 'utf8'));
  const allowed = (list?.[1] ?? '').split(',').flatMap((range) => {
    const [first, last = first] = range.split('-').map(Number);
    return Array.from({ length: last - first + 1 }, (_, i) => first + i);
  });
  if (allowed.length < cores) throw new Error(`The benchmark needs ${cores} cores.`);
  return ['taskset', '--cpu-list', allowed.slice(0, cores).join(',')];
}

/** Our side's server, on whatever cores there are. Only in 'local' mode do they share a worker. */
export function ourCommand(mode: 'local' | 'workers' | 'ssh', cores: number): Command {
  const node = [process.execPath, '--expose-gc', '--import', 'tsx'];
  return {
    argv: [...node, repoPath('bench/ours/serve.ts'), mode, String(cores)],
    env: cleanEnvironment(),
  };
}

function pythonCommand(script: string, ...args: string[]): Command {
  return {
    argv: [peerPython(), repoPath('bench/peers/python', script), ...args],
    env: cleanEnvironment(),
  };
}

function pysparkCommand(script: string, ...args: string[]): Command {
  const { argv, env } = pythonCommand(script, ...args);
  return { argv, env: { ...env, ...pysparkEnvironment() } };
}

function pinned(cores: number, { argv, env }: Command): Command {
  return { argv: [...pinTo(cores), ...argv], env };
}

/** The process that serves a system's programs. */
export function serverCommand(system: System): Command {
  if (PYTHON_PACKAGES[system]) return pinned(2, pythonCommand('serve.py', `${system}_programs`));
  switch (system) {
    case 'spark':
      return pinned(2, jvmSparkCommand(cleanEnvironment()));
    case 'pyspark':
      return pinned(2, pysparkCommand('serve.py', 'pyspark_programs'));
    case 'sklearn':
    case 'blas':
      return pinned(system === 'blas' ? 1 : 2, pythonCommand('serve.py', 'sklearn_programs'));
    case 'one-core':
      return pinned(1, ourCommand('local', 1));
    default:
      return pinned(2, ourCommand(system === 'ssh' ? 'ssh' : 'local', 2));
  }
}

/** Our server with this many one-core workers, on two cores and in a network of their own. */
export function workersCommand(workers: number): Command {
  const { argv, env } = pinned(2, ourCommand('workers', workers));
  return { argv: [...OWN_NETWORK, ...argv], env };
}

/** One of our examples, started as `npm start` does it. */
export function exampleCommand(file: string, args: string[]): Command {
  const run = [process.execPath, repoPath('dist/cli/main.js'), 'run', repoPath(file)];
  return pinned(2, { argv: [...run, ...args, '--json'], env: cleanEnvironment() });
}

/** Installs DuckDB's Node package if it is missing, and returns a copy of a program beside it. */
function duckDbProgram(name: string): string {
  const folder = cachePath(DUCKDB_NODE.replace(/\W/g, '-'));
  if (!existsSync(`${folder}/package-lock.json`)) {
    const args = ['install', '--prefix', folder, '--no-audit', '--no-fund', DUCKDB_NODE];
    execFileSync('npm', args, { stdio: ['ignore', 2, 2] });
  }
  copyFileSync(repoPath('bench/peers/node', `${name}.mjs`), `${folder}/${name}.mjs`);
  return `${folder}/${name}.mjs`;
}

/** Node's arguments for a whole program. Ours is compiled beforehand, unless `rdd run` gets it. */
function programArguments(name: string, system: System): string[] {
  if (system === 'node') return ['-e', '0'];
  if (system === 'duckdb-node') return [duckDbProgram(name)];
  const rdd = repoPath('dist/cli/main.js');
  if (name === 'help') return [rdd, '--help'];
  const source = repoPath('bench/ours', `${name}.ts`);
  if (system === 'ours-cli') return [rdd, 'run', source];
  const outfile = cachePath(`${name}.js`);
  buildSync({ entryPoints: [source], outfile, format: 'esm', target: 'node20' });
  return [outfile];
}

/** The program of a `start` workload, on whatever cores there are. Its input is its arguments. */
export function programCommand({ program, input }: Timed, system: System): Command {
  if (system === 'pyspark') return pysparkCommand('first_result.py');
  const args = [...programArguments(program, system), ...Object.values(input(1))];
  return { argv: [process.execPath, ...args], env: cleanEnvironment() };
}

/** The same on two cores. */
export function startCommand(workload: Timed, system: System): Command {
  return pinned(2, programCommand(workload, system));
}

/** The name and version of a system and of what it runs on. */
export function versionsOf(system: System): string[] {
  const python = (): string[] =>
    execFileSync(peerPython(), ['--version'], { encoding: 'utf8' }).trim().split('\n');
  const pins = readFileSync(repoPath('scripts/peers.txt'), 'utf8');
  const pin = (name: string): string | undefined => pins.match(`(?:^|\n)${name}==(.*)`)?.[1];
  const name = PYTHON_PACKAGES[system];
  if (name)
    return [`${system === 'numpy' ? 'NumPy' : SYSTEM_NAMES[system]} ${pin(name)}`, ...python()];
  if (system === 'sklearn' || system === 'blas') {
    return [`scikit-learn ${pin('scikit-learn')}`, `NumPy ${pin('numpy')}`, ...python()];
  }
  if (system === 'duckdb-node') return [DUCKDB_NODE, `Node ${process.versions.node}`];
  if (system !== 'spark' && system !== 'pyspark') return [`Node ${process.versions.node}`];
  const java = execFileSync('java', ['--version'], { encoding: 'utf8' }).match(/^\S+ \S+/) ?? [];
  return [`Spark ${pin('pyspark')}`, ...java, ...(system === 'pyspark' ? python() : [])];
}
