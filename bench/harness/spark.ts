// Spark's settings, which the Java programs and PySpark share.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, renameSync } from 'node:fs';
import { globSync } from 'tinyglobby';
import { peerPython } from '../../scripts/python.js';
import { cachePath, replaceFile, repoPath } from './folders.js';
import type { Command } from './systems.js';

const HEAP = '12g';
const JVM_FLAGS = [
  '-XX:+UseParallelGC',
  `-Dlog4j2.configurationFile=${repoPath('bench/peers/log4j2.properties')}`,
];
const LOOPBACK = '127.0.0.1';
const SETTINGS = {
  'spark.master': 'local[2]',
  'spark.app.name': 'bench',
  'spark.driver.memory': HEAP,
  'spark.driver.host': LOOPBACK,
  'spark.driver.bindAddress': LOOPBACK,
  'spark.ui.enabled': 'false',
  'spark.ui.showConsoleProgress': 'false',
  'spark.local.dir': cachePath('spark'),
  'spark.sql.warehouse.dir': cachePath('spark', 'warehouse'),
  'spark.serializer': 'org.apache.spark.serializer.KryoSerializer',
  'spark.kryo.referenceTracking': 'false',
  // On one machine no network is spared by compressing, and it costs time.
  'spark.shuffle.compress': 'false',
  'spark.sql.inMemoryColumnarStorage.compressed': 'false',
  'spark.python.worker.memory': '4g',
};

function sparkJars(): string {
  peerPython();
  const [core] = globSync('lib/*/site-packages/pyspark/jars/spark-core*.jar', {
    cwd: repoPath('.venv'),
    absolute: true,
  });
  return core.replace(/[^/]+$/, '*');
}

/** Compiles the Java programs, once for each state of their sources. */
function compiledClasses(jars: string): string {
  const sources = globSync('*.java', { cwd: repoPath('bench/peers/java'), absolute: true }).sort();
  const hash = createHash('sha256');
  for (const file of [...sources, repoPath('scripts/peers.txt')]) hash.update(readFileSync(file));
  const folder = cachePath('classes', hash.digest('hex').slice(0, 16));
  if (!existsSync(folder)) {
    const args = ['-proc:none', '-cp', jars, '-d', `${folder}.partial`, ...sources];
    execFileSync('javac', args, { stdio: ['ignore', 2, 2] });
    renameSync(`${folder}.partial`, folder);
  }
  return folder;
}

/** Writes the settings where spark-submit reads them, and gives the variables that lead it there. */
function submitEnvironment(flags: string[], extra: Record<string, string> = {}): NodeJS.ProcessEnv {
  const options = [...JVM_FLAGS, ...flags].map((flag) => `"${flag}"`).join(' ');
  const settings = { ...SETTINGS, 'spark.driver.extraJavaOptions': options, ...extra };
  const lines = Object.entries(settings).map(([name, value]) => `${name} ${value}\n`);
  replaceFile(cachePath('spark-conf', 'spark-defaults.conf'), lines.join(''));
  return {
    SPARK_CONF_DIR: cachePath('spark-conf'),
    // Spark's advice for a native BLAS: its tasks already fill the cores.
    OPENBLAS_NUM_THREADS: '1',
    SPARK_LOCAL_IP: LOOPBACK,
    PYSPARK_PYTHON: peerPython(),
  };
}

export function pysparkEnvironment(): NodeJS.ProcessEnv {
  return submitEnvironment([]);
}

/** Through spark-submit, which adds the module flags that give MLlib its vectorised BLAS. */
export function jvmSparkCommand(env: NodeJS.ProcessEnv): Command {
  const jars = sparkJars();
  const home = jars.replace(/\/jars\/\*$/, '');
  const classPath = { 'spark.driver.extraClassPath': compiledClasses(jars) };
  return {
    argv: [`${home}/bin/spark-submit`, '--class', 'Serve', 'spark-internal'],
    env: { ...env, ...submitEnvironment([`-Xms${HEAP}`], classPath), SPARK_HOME: home },
  };
}
