// The pieces of storage that need neither a server nor a worker.
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import fc from 'fast-check';
import { partitionByBytes, partitionByHost } from '#rdd/formats/splits.js';
import { RddNode } from '#rdd/lineage/rdd-node.js';
import { Scheduler } from '#rdd/scheduler/scheduler.js';
import { listFiles } from '#rdd/storage/listing.js';
import { webAddresses } from '#rdd/storage/remote/hdfs/web-address.js';
import { elementsNamed, parseXml, textIn } from '#rdd/storage/remote/xml.js';
import { ChunkCache } from '#rdd/worker/storage/chunk-cache.js';
import { ReadAhead } from '#rdd/worker/storage/read-ahead.js';
import { tempFolder } from '../../support/folder.js';

const MiB = 2 ** 20;
const CONTENT = Buffer.from(Uint32Array.from({ length: 3 * MiB }, (_, i) => i).buffer);

test('reads give the right bytes in any order', async (t) => {
  const read = fc.tuple(
    fc.option(fc.nat(CONTENT.length - 1), { freq: 2 }),
    fc.integer({ min: 1, max: 3 * MiB }),
    fc.boolean(),
  );
  const property = fc.asyncProperty(fc.array(read, { maxLength: 8 }), async (reads) => {
    const stream = new ReadAhead(CONTENT.length, async (from, to) => CONTENT.subarray(from, to));
    let end = 0;
    for (const [jump, length, hinted] of reads) {
      const start = jump ?? end % CONTENT.length;
      end = Math.min(CONTENT.length, start + length);
      const bytes = await stream.read(start, end, hinted ? end + MiB : undefined);
      t.true(CONTENT.subarray(start, end).equals(bytes));
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 30 });
});

test('a scan is fetched ahead, once, and not past its end', async (t) => {
  const fetched = [];
  const stream = new ReadAhead(CONTENT.length, async (from, to) => {
    fetched.push([from, to]);
    return CONTENT.subarray(from, to);
  });
  for (let at = MiB; at < 11 * MiB; at += MiB) {
    await stream.read(at, at + MiB, 11 * MiB);
    if (at === 3 * MiB) t.is(fetched.at(-1)[1], 11 * MiB);
  }
  t.is(
    fetched.reduce((sum, [from, to]) => sum + to - from, 0),
    10 * MiB,
  );
});

test('the cache keeps to its budget, and drops other files before the one being read', async (t) => {
  const folder = tempFolder(t);
  const cache = new ChunkCache(folder, 20);
  async function misses(path, starts) {
    const missed = [];
    for (const start of starts) {
      const chunk = { file: { path, size: 30, modified: 0 }, start, end: start + 10 };
      const content = Buffer.alloc(10, start);
      t.deepEqual(await cache.get(chunk, async () => missed.push(start) && content), content);
    }
    return missed;
  }
  t.deepEqual(await misses('/a', [0, 10, 20, 0, 10, 20]), [0, 10, 20, 20]);
  t.deepEqual(await misses('/b', [0, 0]), [0]);
  t.is(readdirSync(folder).length, 1);
});

test('no partition needs two hosts, and every byte is read once', (t) => {
  const file = fc.record({ host: fc.constantFrom('a', 'b', 'c'), size: fc.nat(50) });
  const property = fc.property(fc.array(file), fc.integer({ min: 3, max: 12 }), (files, count) => {
    const parts = partitionByHost(files, count, partitionByBytes);
    t.is(parts.length, count);
    t.true(parts.every((part) => new Set(part.map(([{ host }]) => host)).size <= 1));
    for (const each of files) {
      const own = parts.flat().filter(([split]) => split === each);
      t.is(
        own.reduce((sum, [, start, end]) => sum + end - start, 0),
        each.size,
      );
    }
  });
  fc.assert(property, { seed: 1 });
});

test('a task waits a bounded time for the host that has its file', (t) => {
  const scheduler = new Scheduler({
    retries: 3,
    speculation: true,
    taskTimeout: Infinity,
    hostTimeout: 1000,
  });
  const node = new RddNode('read', 1, {
    parents: [],
    dependenciesOf: () => [{ kind: 'inline', chunks: [], placement: { host: 'b' } }],
  });
  const outcomes = (event, now) =>
    scheduler
      .handle(event, now)
      .flatMap(({ kind, attempt, failure }) =>
        kind === 'launch' ? attempt.worker : (failure ?? []),
      );
  outcomes({ kind: 'workerUp', worker: 1, slots: 4, host: 'a' }, 0);
  t.deepEqual(outcomes({ kind: 'submit', job: 0, node, partitions: [0] }, 0), []);
  t.deepEqual(outcomes({ kind: 'tick' }, 900), []);
  t.deepEqual(outcomes({ kind: 'workerUp', worker: 2, slots: 1, host: 'b' }, 950), [2]);
  t.deepEqual(outcomes({ kind: 'workerLost', worker: 2, message: '' }, 5000), []);
  t.deepEqual(outcomes({ kind: 'tick' }, 5900), []);
  t.deepEqual(outcomes({ kind: 'tick' }, 6100), [{ kind: 'hostLost', host: 'b', timeout: 1000 }]);
});

test('a folder on disk with a commit marker and no _SUCCESS is refused', async (t) => {
  const folder = tempFolder(t);
  mkdirSync(join(folder, 'k=1'));
  for (const name of ['_STARTED', 'k=1/part-00000']) writeFileSync(join(folder, name), '');
  for (const path of [folder, `${folder}/k=1`, `${folder}/*/part-*`])
    await t.throwsAsync(listFiles(path), { message: /is incomplete/ });
  writeFileSync(join(folder, '_SUCCESS'), '');
  t.is((await listFiles(folder)).length, 1);
});

test('keys in XML keep their entities and whitespace, and a malformed listing has none', (t) => {
  const keysOf = (texts) => {
    const entries = texts.map((text) => `<Contents><Key>${text}</Key></Contents>`);
    const xml = parseXml(`<?xml version="1.0"?>\n<List>${entries.join('\n')}</List>`);
    return elementsNamed(xml, 'Contents').map((entry) => textIn(entry, 'Key'));
  };
  t.deepEqual(keysOf([' ', ' a &amp;lt; b\t', '&#x1F600;&#13;&#x10FFFF;', '<![CDATA[&lt;]]>']), [
    ' ',
    ' a &lt; b\t',
    '😀\r\u{10ffff}',
    '&lt;',
  ]);
  t.deepEqual(keysOf(['a', 'b</Size>', 'c']), []);
});

test("Hadoop's config gives the web addresses of hdfs:// paths", (t) => {
  const folder = tempFolder(t);
  process.env.HADOOP_CONF_DIR = folder;
  function addresses(authority, settings) {
    const properties = Object.entries(settings).map(
      ([name, value]) => `<property><name>${name}</name><value> ${value} </value></property>`,
    );
    writeFileSync(
      join(folder, 'hdfs-site.xml'),
      `<configuration>${properties.join('')}</configuration>`,
    );
    return webAddresses('hdfs', authority);
  }
  const plain = { 'fs.defaultFS': 'hdfs://nn:8020', 'dfs.namenode.http-address': '0.0.0.0:50070' };
  t.deepEqual(addresses('', plain), ['http://nn:50070']);
  t.deepEqual(
    addresses('nn:8020', { 'fs.defaultFS': 'hdfs://nn', 'dfs.http.policy': 'HTTPS_ONLY' }),
    ['https://nn:9871'],
  );
  t.throws(() => addresses('another', plain), { message: /web address of hdfs:\/\/another/ });
  const paired = {
    'dfs.ha.namenodes.main': 'one, two',
    'dfs.namenode.http-address.main.one': 'a:1',
    'dfs.namenode.http-address.main.two': 'b:2',
  };
  t.deepEqual(addresses('main', paired), ['http://a:1', 'http://b:2']);
});
