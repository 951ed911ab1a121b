import { execFileSync } from 'node:child_process';
import { startDaemon } from '../../../scripts/cluster-demo/daemon.js';
import { peerPython } from '../../../scripts/python.js';

const python = peerPython();
const FIND =
  'import importlib.util as u; print(u.find_spec("pyspark").submodule_search_locations[0])';
const home = execFileSync(python, ['-c', FIND], { encoding: 'utf8' }).trim();

/** What the hosts need to see. */
export const SPARK_FILES = { '/opt/spark': home };

/** Starts a standalone master on the first host and a worker on the others. */
export async function startSpark(driver, [first, ...others]) {
  // The optimising compiler costs these short runs more than it gives.
  const quick = { JAVA_TOOL_OPTIONS: '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC' };
  const master = `spark://${first.name}:7077`;
  const serve = (host, name, args, ready) =>
    startDaemon(
      host.inside('/opt/spark/bin/spark-class', `org.apache.spark.deploy.${name}`, ...args),
      ready,
      { ...quick, JAVA_HOME: undefined, SPARK_HOME: '/opt/spark', SPARK_SCALA_VERSION: '2.13' },
    );
  await serve(first, 'master.Master', ['--host', first.name], /New state: ALIVE/);
  const args = ['--cores', '1', '--memory', '2g', '--work-dir', '/var/tmp/work', master];
  await Promise.all(others.map((host) => serve(host, 'worker.Worker', args, /registered with/)));

  /** A page of one of Spark's web interfaces. */
  const page = (url) =>
    driver.run(
      process.execPath,
      '-e',
      'fetch(process.argv[1]).then((r) => r.text()).then(console.log)',
      url,
    );
  return {
    master,
    env: { ...quick, SPARK_HOME: home, PYSPARK_PYTHON: python },
    page,
    applications: () => JSON.parse(page(`http://${first.name}:8080/json/`)).activeapps,
  };
}
