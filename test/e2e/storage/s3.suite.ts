// S3 against a real server: the suite of every store, large parts, and workers killed mid-write.
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import ava from 'ava';
import { Context } from 'rdd-ts';
import { testStore } from '../../rdd/storage/conformance.js';
import { useEndpoint } from '../../support/aws.js';
import { outputOf, RDD } from '../../support/processes.js';
import { setEnv } from '../../support/ssh.js';
import { testChaos, testLargeFiles } from './heavy-cases.js';
import { startSeaweed } from './seaweed.js';

const test = ava.serial;
const folder = mkdtempSync(join(tmpdir(), 'rdd-s3-'));
const server = await startSeaweed(folder);
useEndpoint(server.endpoint);
const sc = await Context.start({ cores: 2, retries: 0, progress: false });
test.after.always(async () => {
  await sc.stop();
  await server.stop();
  rmSync(folder, { recursive: true });
});

testStore('s3', sc, 's3://data/all');
testLargeFiles('s3', sc, 's3://data/large');
testChaos('s3', 's3://data/chaos');
testChaos('disk', join(folder, 'disk'));
testChaos('hosts', `hosts://${folder}/hosts`);

test('nothing unfinished is left behind', async (t) => {
  t.notRegex(await server.request('GET', '/data?uploads'), /<Upload>/);
  for (const name of ['disk', 'hosts'])
    t.notRegex(readdirSync(join(folder, name)).join(), /partial/);
});

test('a listing goes on past its first page', async (t) => {
  await sc.range(0, 1010, 1, 1010).saveAsTextFile('s3://data/many');
  const numbers = sc.textFile('s3://data/many').map(Number);
  t.deepEqual(await numbers.collect(), [...Array(1010).keys()]);
});

test('the server checks signatures', async (t) => {
  setEnv(t, { AWS_SECRET_ACCESS_KEY: 'wrong' });
  await t.throwsAsync(sc.files('s3://data/all/text'), {
    message: /403 SignatureDoesNotMatch\. Check the AWS/,
  });
  setEnv(t, { AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined });
  await t.throwsAsync(sc.files('s3://data/all/text'), {
    message: /403 .*No credentials were found/,
  });
});

test('rdd fit and rdd predict take URLs, and the workers need no relay', async (t) => {
  const at = (name) => `s3://data/cli/${name}`;
  const input = 's3://data/all/jsonl';
  await outputOf(t, [
    ...RDD,
    'fit',
    'dencast',
    input,
    '--features',
    'id',
    '--target',
    'year',
    '--model',
    at('model'),
  ]);
  await outputOf(t, [...RDD, 'predict', at('model'), input, '--out', at('out.parquet/')]);
  const { rows, columns } = JSON.parse(
    await outputOf(t, [...RDD, 'describe', at('out.parquet'), '--json']),
  );
  t.is(rows, 48);
  t.true(columns.some(({ name }) => name === 'prediction'));
  const { hosts } = JSON.parse(
    await outputOf(t, [RDD[0], join(process.cwd(), RDD[1]), 'doctor', input, '--json'], {
      cwd: folder,
    }),
  );
  t.deepEqual(hosts[0].path, { files: 3, route: 'direct' });
});
