// WebHDFS against Hadoop's own mini-cluster, from Maven.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import ava from 'ava';
import { Context } from 'rdd-ts';
import { checkPathAccess } from '#rdd/api/path-access.js';
import { startDaemon } from '../../../scripts/cluster-demo/daemon.js';
import { testStore } from '../../rdd/storage/conformance.js';
import { startFakeServer } from '../../rdd/storage/fake-server.js';
import { ownContext } from '../../support/context.js';
import { setEnv } from '../../support/ssh.js';
import { testChaos, testLargeFiles } from './heavy-cases.js';

const test = ava.serial;
const SOURCES = 'test/e2e/storage/hadoop';
const JARS = resolve('.cache/hadoop');
if (!existsSync(JARS)) {
  const goal = ['dependency:copy-dependencies', `-DoutputDirectory=${JARS}.partial`];
  execFileSync('mvn', ['-q', '-B', '-f', `${SOURCES}/pom.xml`, ...goal], {
    stdio: ['ignore', 2, 2],
  });
  renameSync(`${JARS}.partial`, JARS);
}
const folder = mkdtempSync(join(tmpdir(), 'rdd-hdfs-'));
const READY = /web port (\d+)\./;
const server = await startDaemon(
  [
    'java',
    '-XX:TieredStopAtLevel=1',
    '--add-opens=java.base/java.lang=ALL-UNNAMED',
    `-Djava.io.tmpdir=${folder}`,
    '-cp',
    `${JARS}/*`,
    `${SOURCES}/MiniCluster.java`,
    join(folder, 'dfs'),
  ],
  READY,
  { PATH: process.env.PATH },
);
const address = `127.0.0.1:${READY.exec(server.log())[1]}`;
const root = `webhdfs://${address}`;
delete process.env.HADOOP_USER_NAME;
const sc = await Context.start({ cores: 2, retries: 0, progress: false });
test.after.always(async () => {
  await sc.stop();
  await server.stop();
  rmSync(folder, { recursive: true });
});

testStore('hdfs', sc, `${root}/all`);
testLargeFiles('hdfs', sc, `${root}/large`);
testChaos('hdfs', `${root}/chaos`);

test('the workers need no relay, and no hidden folder is left behind', async (t) => {
  t.deepEqual((await checkPathAccess(sc, `${root}/all/text`)).get('local'), {
    files: 4,
    route: 'direct',
  });
  for (const name of ['all', 'chaos']) {
    const response = await fetch(`http://${address}/webhdfs/v1/${name}?op=LISTSTATUS`);
    t.notRegex(await response.text(), /partial|Exception/);
  }
});

test('hdfs:// finds the active name node through HADOOP_CONF_DIR', async (t) => {
  const standby = await startFakeServer();
  t.teardown(standby.stop);
  const body = JSON.stringify({ RemoteException: { exception: 'StandbyException' } });
  standby.misbehave = () => ({ status: 403, body });
  const settings = {
    'fs.defaultFS': 'hdfs://main',
    'dfs.ha.namenodes.main': 'standby,up',
    'dfs.namenode.http-address.main.standby': new URL(standby.url).host,
    'dfs.namenode.http-address.main.up': address,
  };
  const properties = Object.entries(settings).map(
    ([name, value]) => `<property><name>${name}</name><value>${value}</value></property>`,
  );
  writeFileSync(
    join(folder, 'hdfs-site.xml'),
    `<configuration>${properties.join('')}</configuration>`,
  );
  setEnv(t, { HADOOP_CONF_DIR: folder });
  await sc.textFile('hdfs:///all/text').saveAsTextFile('hdfs://main/copy');
  t.deepEqual(await sc.textFile(`${root}/copy`).collect(), ['1', '2', '3']);
});

test("hdfs:// takes the web address from the cluster's config", async (t) => {
  const hosts = [{ command: ['env', `HOME=${folder}`], node: process.execPath }];
  const own = await ownContext(t, { cluster: { hosts, webhdfs: `http://${address}` } });
  const parts = own.objectFile('hdfs://any:8020/all/objects');
  t.deepEqual(await parts.glom().collect(), [[], [1], [2], [3]]);
});

test('a user without permission is told so', async (t) => {
  setEnv(t, { HADOOP_USER_NAME: 'guest' });
  await t.throwsAsync(sc.range(1).saveAsTextFile(`${root}/denied`), {
    message: /Permission denied: user=guest.*HADOOP_USER_NAME/,
  });
});
