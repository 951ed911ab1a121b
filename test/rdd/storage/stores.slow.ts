import { existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import ava from 'ava';
import { Context } from 'rdd-ts';
import { readTable, Table } from 'rdd-ts/mllib';
import { localCluster } from '#rdd/cluster/local.js';
import { webAddresses } from '#rdd/storage/remote/hdfs/web-address.js';
import { currentAccount } from '#rdd/storage/remote/s3/account.js';
import { ACCESS_KEY, SECRET_KEY, useEndpoint } from '../../support/aws.js';
import { tempFolder } from '../../support/folder.js';
import { RDD, start } from '../../support/processes.js';
import { setEnv } from '../../support/ssh.js';
import { testSaveModes, testStore } from './conformance.js';
import { failure, startFakeServer } from './fake-server.js';

const test = ava.serial;
const server = await startFakeServer();
useEndpoint(server.url);
// Its workers count as remote, so they cache what comes through the driver.
const cluster = localCluster(2);
for (const launcher of cluster.launchers) launcher.local = false;
const sc = await Context.onCluster(cluster, { cores: 1, retries: 0, progress: false });
const folder = mkdtempSync(join(tmpdir(), 'rdd-stores-'));

test.afterEach.always(() => {
  server.misbehave = undefined;
  server.calls.length = 0;
});
test.after.always(async () => {
  await sc.stop();
  server.stop();
  rmSync(folder, { recursive: true });
});

const LINES = Array.from({ length: 30_000 }, (_, i) => `line ${i}`);
const TEXT = `${LINES.join('\n')}\n`;
const textAt = async (path) => `${(await sc.textFile(path, 3).collect()).join('\n')}\n`;
const isRead = (call) => call.method === 'GET' && call.key !== '';
const isComplete = (call) => call.method === 'POST' && call.query.has('uploadId');

/** Lets `reply` answer the first of each distinct request. */
function firstTime(reply) {
  const seen = new Set();
  return (call, answer) => {
    const id = [call.method, call.key, call.query.get('prefix'), call.query.has('uploads')].join();
    return seen.has(id) ? undefined : seen.add(id) && reply(call, answer);
  };
}

test('an object that is stored as gzip is read whole from a server that would unpack it', async (t) => {
  server.put({ 'gcs/a.txt': gzipSync('a\nb\n') });
  server.misbehave = ({ key, headers }) =>
    key === 'gcs/a.txt' && headers['accept-encoding'] !== 'gzip' ? { body: 'a\nb\n' } : undefined;
  for (const path of ['s3://b/gcs/a.txt', 's3://b/gcs/'])
    t.deepEqual(await sc.textFile(path).collect(), ['a', 'b']);
});

test('a key that XML cannot hold is listed', async (t) => {
  server.put({ 'ctl/a\x01 +b': 'x' });
  t.deepEqual(
    (await sc.files('s3://b/ctl/')).map(({ path }) => path),
    ['s3://b/ctl/a\x01 +b'],
  );
});

test('a redirect may be in raw UTF-8', async (t) => {
  server.put({ 'café.txt': 'a\nb\nc\n' });
  const location = Buffer.from('/b/café.txt').toString('latin1');
  server.misbehave = ({ key }) =>
    key === 'start' ? { status: 302, headers: { location } } : undefined;
  t.is(await sc.textFile(`${server.url}/b/start`).count(), 3);
});

test('AWS_DEFAULT_PROFILE and the RPC addresses of name nodes are followed', async (t) => {
  const settings = {
    'dfs.ha.namenodes.ns': 'a,b',
    'dfs.namenode.rpc-address.ns.a': '127.0.0.2:8020',
    'dfs.namenode.rpc-address.ns.b': '127.0.0.3:8020',
    'dfs.namenode.http-address.ns.a': '0.0.0.0:9870',
    'dfs.namenode.http-address.ns.b': '0.0.0.0:9870',
  };
  const properties = Object.entries(settings).map(
    ([name, value]) => `<property><name>${name}</name><value>${value}</value></property>`,
  );
  writeFileSync(
    join(folder, 'hdfs-site.xml'),
    `<configuration>${properties.join('')}</configuration>`,
  );
  writeFileSync(
    join(folder, 'work'),
    '[default]\nregion=us-east-1\n[profile work]\nregion=eu-west-1\n',
  );
  setEnv(t, {
    HADOOP_CONF_DIR: folder,
    AWS_CONFIG_FILE: join(folder, 'work'),
    AWS_DEFAULT_PROFILE: 'work',
    AWS_REGION: undefined,
  });
  t.deepEqual(webAddresses('hdfs', 'ns'), ['http://127.0.0.2:9870', 'http://127.0.0.3:9870']);
  t.is((await currentAccount()).region, 'eu-west-1');
});

testStore('s3', sc, 's3://b/all');
testStore('hosts', sc, `hosts://local-2${folder}/all`);
testSaveModes('disk', sc, `${folder}/disk`);

test('workers move the bytes by signed URLs, and _SUCCESS is written last', async (t) => {
  server.put({ direct: TEXT });
  await sc.textFile('s3://b/direct', 3).saveAsTextFile('s3://b/copy');
  const moved = server.calls.filter((call) => isRead(call) || call.query.has('partNumber'));
  t.true(
    moved.length >= 6 && moved.every((call) => call.isPresigned && !call.headers.authorization),
  );
  t.is(server.calls.findLast(({ method }) => /PUT|POST/.test(method)).key, 'copy/_SUCCESS');
  const names = ['_SUCCESS', 'part-00000', 'part-00001', 'part-00002'];
  t.deepEqual(
    server.keys('copy/'),
    names.map((name) => `copy/${name}`),
  );
  t.true(
    server
      .keys('copy/')
      .map((key) => server.objects.get(key))
      .join('') === TEXT,
  );
  t.is(server.uploads.size, 0);
});

const MISBEHAVIOURS = {
  throttling: () => firstTime((call) => failure(503, 'SlowDown', call)),
  'expired signatures': () =>
    firstTime((call) => (call.isPresigned ? failure(403, 'AccessDenied', call) : undefined)),
  'bodies cut short': () => (call, answer) => {
    const reply = answer(call);
    return isRead(call) && reply.body.length > 60_000 ? { ...reply, cutAt: 60_000 } : reply;
  },
  'answers that are lost': () =>
    firstTime((call, answer) => ({ ...answer(call), body: '..', cutAt: 1, status: 500 })),
  'an error under the status 200': () =>
    firstTime((call) => (isComplete(call) ? failure(200, 'InternalError', call) : undefined)),
  'a Range that is ignored': () => (call, answer) => answer({ ...call, headers: {} }),
};
for (const [i, [name, misbehaviour]] of Object.entries(MISBEHAVIOURS).entries()) {
  test(`a copy is exact in spite of ${name}`, async (t) => {
    server.put({ source: TEXT });
    server.misbehave = misbehaviour();
    await sc.textFile('s3://b/source', 2).saveAsTextFile(`s3://b/exact${i}`);
    t.true(
      server
        .keys(`exact${i}/`)
        .map((key) => server.objects.get(key))
        .join('') === TEXT,
    );
    t.false(
      server.calls.some((call) => isRead(call) && !call.isPresigned),
      'nothing is relayed',
    );
    t.is(server.uploads.size, 0);
  });
}

test('a listing that ends early is asked for again', async (t) => {
  server.put({ 'cut/a': '1', 'cut/b': '2' });
  server.misbehave = firstTime((call, answer) => ({
    body: answer(call).body.split('</Contents>')[0],
  }));
  t.is((await sc.files('s3://b/cut/')).length, 2);
});

test('an object that is replaced between two ranges fails the job', async (t) => {
  server.put({ moving: TEXT });
  server.misbehave = (call, answer) => {
    const reply = answer(call);
    if (isRead(call)) server.put({ moving: TEXT.toUpperCase() });
    return reply;
  };
  await t.throwsAsync(textAt('s3://b/moving'), { message: /s3:\/\/b\/moving has changed/ });
});

test('a commit that fails is undone, or else leaves a folder that readers refuse', async (t) => {
  const table = await Table.fromRdd(
    sc.parallelize(
      [
        { k: 1, v: 1 },
        { k: 2, v: 2 },
      ],
      2,
    ),
  );
  const save = () => table.writeCsv('s3://b/broken/', { partitionBy: 'k' });
  const refuse = (methods) => (call) =>
    (isComplete(call) && call.key.includes('k=2')) ||
    (methods.includes(call.method) && !call.query.has('uploadId'))
      ? failure(409, 'Refused', call)
      : undefined;
  server.misbehave = refuse([]);
  await t.throwsAsync(save(), { message: /Cannot save to s3:\/\/b\/broken: .* 409 Refused/ });
  t.deepEqual([server.keys('broken'), server.uploads.size], [[], 0]);
  server.misbehave = refuse(['DELETE']);
  await t.throwsAsync(save());
  t.true(server.objects.has('broken/k=1/part-00000.csv'));
  for (const path of ['broken', 'broken/k=1', 'broken/k=1/part-*', 'br*', 'broken/**.csv'])
    await t.throwsAsync(sc.files(`s3://b/${path}`), { message: /b\/broken is incomplete/ }, path);
});

test('of two saves that race, at most one counts', async (t) => {
  const saves = ['a', 'b'].map((x) => sc.parallelize([x, x], 2).saveAsTextFile('s3://b/race'));
  const [a, b] = (await Promise.allSettled(saves)).map(({ status }) => status === 'fulfilled');
  t.false(a && b);
  const text = server
    .keys('race/')
    .map((key) => server.objects.get(key))
    .join('');
  t.is(text, a ? 'a\na\n' : b ? 'b\nb\n' : '');
});

test('a web server is read by ranges, or copied once if it cannot tell ranges or versions', async (t) => {
  server.put({ page: TEXT, empty: '' });
  const url = `${server.url}/b/page`;
  t.true((await textAt(url)) === TEXT);
  t.true(server.calls.length > 3 && server.calls.every(({ headers }) => headers.range));
  t.deepEqual(await sc.textFile(`${server.url}/b/empty`).collect(), []);
  server.calls.length = 0;
  server.misbehave = () => ({ body: TEXT });
  t.true((await textAt(url)) === TEXT);
  t.is(server.calls.length, 1);
  await t.throwsAsync(sc.range(1).saveAsTextFile(url), { message: /read only/ });
});

test('credentials reach no other origin, error or name', async (t) => {
  const other = await startFakeServer();
  t.teardown(other.stop);
  for (const each of [server, other]) each.put({ moved: 'x\n1\n' });
  server.misbehave = (call) =>
    isRead(call) ? { status: 307, headers: { location: `${other.url}/b/moved` } } : undefined;
  const url = `${server.url.replace('//', '//me:hunter2@')}/b/moved?token=hunter2`;
  const lines = sc.wholeTextFiles(url);
  t.deepEqual(await lines.collect(), [[`${server.url}/b/moved`, 'x\n1\n']]);
  t.true(
    server.calls.every(({ headers }) => headers.authorization === `Basic ${btoa('me:hunter2')}`),
  );
  t.deepEqual(await (await readTable(sc, 's3://b/moved')).collect(), [{ x: 1 }]);
  t.true(
    other.calls.length > 1 &&
      other.calls.every(({ headers, query }) => !headers.authorization && query.size === 0),
  );

  const listed = sc.textFile('s3://b/moved');
  await listed.count();
  server.put({ blank: '' });
  server.misbehave = undefined;
  const texts = [lines.toDebugString()];
  texts.push((await t.throwsAsync(readTable(sc, url.replace('moved', 'missing')))).stack);
  texts.push((await t.throwsAsync(readTable(sc, url.replace('moved', 'blank')))).stack);
  server.misbehave = (call) => failure(403, 'SignatureDoesNotMatch', call);
  for (const rdd of [listed, sc.textFile(url), sc.textFile('s3://b/moved')])
    texts.push((await t.throwsAsync(rdd.count(), { message: /403 SignatureDoesNotMatch/ })).stack);
  texts.push((await t.throwsAsync(sc.files(`s3://${ACCESS_KEY}:${SECRET_KEY}@b/moved`))).stack);
  t.notRegex(texts.join(), new RegExp(`hunter2|${ACCESS_KEY}|key0123|X-Amz`));
});

test('a profile gives the keys and the endpoint, and without any keys requests go unsigned', async (t) => {
  const config = join(tempFolder(t), 'config');
  writeFileSync(
    config,
    `[profile own]\nregion = eu-north-1\nendpoint_url = ${server.url}\n` +
      'aws_access_key_id = FROMPROFILE\naws_secret_access_key = secret\n',
  );
  server.put({ public: 'text' });
  setEnv(t, { AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined });
  await sc.files('s3://b/public');
  t.is(server.calls.at(-1).headers.authorization, undefined);
  const { currentAccount } = await import('#rdd/storage/remote/s3/account.js');
  setEnv(t, {
    AWS_CONFIG_FILE: config,
    AWS_PROFILE: 'own',
    AWS_REGION: undefined,
    AWS_ENDPOINT_URL: undefined,
  });
  // The test ends here, before any request, unless the endpoint is its own server.
  if (!t.is((await currentAccount()).endpoint?.origin, server.url)) return;
  await sc.files('s3://b/public');
  t.regex(server.calls.at(-1).headers.authorization, /FROMPROFILE\/\d+\/eu-north-1/);
});

test('an unknown scheme is refused, and makes no folder', async (t) => {
  const table = await Table.fromRdd(sc.parallelize([{ x: 1 }]));
  const message = /unknown scheme gs:/;
  await t.throwsAsync(sc.range(1).saveAsTextFile('gs://b/out'), { message });
  await t.throwsAsync(table.writeCsv('gs://b/out.csv'), { message });
  await t.throwsAsync(sc.textFile('gs://b/in').count(), { message });
  t.throws(() => sc.setCheckpointDir('gs://b/'), { message });
  await t.throwsAsync(sc.range(1).saveAsTextFile(join('s3://b', 'out')), {
    message: /two slashes/,
  });
  t.false(existsSync('gs:') || existsSync('s3:'));
});

test('tasks run on the host that has the file, and a shared file is read once', async (t) => {
  const own = tempFolder(t);
  writeFileSync(join(own, 'log'), TEXT);
  for (const { name, pid } of sc.workers) {
    const pids = sc.textFile(`hosts://${name}${own}/log`, 6).map(() => process.pid);
    t.deepEqual(await pids.distinct().collect(), [pid]);
  }
  t.true((await textAt(`hosts://${own}/*`)) === TEXT);
  await sc.textFile(join(own, 'log'), 4).saveAsTextFile(`hosts://${own}/out`);
  t.true((await textAt(`hosts://${own}/out`)) === TEXT);
  t.deepEqual(readdirSync(own), ['log', 'out']);
  await t.throwsAsync(sc.files(`hosts://other${own}`), { message: /which are local-1, local-2/ });
});

test('the command line takes URLs, and the driver itself can list and read at once', async (t) => {
  server.put({ 'cli/a.csv': 'x\n1\n', 'cli/b.csv': 'x\n2\n', 'cli/c.csv': 'x\n3\n' });
  const program = join(tempFolder(t), 'program.mjs');
  writeFileSync(
    program,
    `import { Context } from 'rdd-ts';
    await Context.withLocal(async (sc) => {
      const files = sc.wholeTextFiles('s3://b/cli', 9);
      await files.values().saveAsTextFile('s3://b/cli-out');
      console.log(files.getNumPartitions(), String((await sc.files('s3://b/cli'))[1].read(2, 3)));
    });`,
  );
  const [run, doctor] = await Promise.all(
    [
      ['run', program],
      ['doctor', 's3://b/cli/*.csv'],
    ].map((args) => start(t, [RDD[0], join(process.cwd(), RDD[1]), ...args], { cwd: folder }).done),
  );
  t.is(run.stdout, '3 2\n', run.stderr);
  t.is(String(server.objects.get('cli-out/part-00002')), 'x\n3\n\n');
  t.regex(doctor.stdout, /local +directly +3/, doctor.stderr);
});

// This comes last, because a worker remembers that a store is relayed.
test('hosts that the store refuses are relayed, and each range crosses the driver once', async (t) => {
  const text = TEXT.repeat(8);
  server.put({ far: text });
  server.misbehave = (call) => (call.isPresigned ? failure(403, 'AccessDenied', call) : undefined);
  const notes = [];
  const { write } = process.stderr;
  process.stderr.write = (note) => notes.push(note);
  t.teardown(() => {
    process.stderr.write = write;
  });
  for (const partitions of [2, 5])
    t.is(await sc.textFile('s3://b/far', partitions).count(), 8 * LINES.length);
  const relayed = server.calls.filter((call) => isRead(call) && !call.isPresigned);
  const ranges = relayed
    .map(({ headers }) => headers.range)
    .filter((range) => range !== 'bytes=0-0');
  t.deepEqual([ranges.length, new Set(ranges).size], [3, 3]);
  await sc.textFile('s3://b/far', 2).saveAsTextFile('s3://b/relayed');
  t.true(
    server
      .keys('relayed/')
      .map((key) => server.objects.get(key))
      .join('') === text,
  );
  t.is(notes.filter((note) => /local-\d cannot reach s3:\/\/b .*relayed/.test(note)).length, 2);
});
