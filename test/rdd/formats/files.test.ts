import {
  appendFileSync,
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync, gzipSync } from 'node:zlib';
import test from 'ava';
import fc from 'fast-check';
import { Context } from 'rdd-ts';
import { localCluster } from '#rdd/cluster/local.js';
import { zipOf } from '../../support/archives.js';
import { tempFolder } from '../../support/folder.js';

// Its worker counts as remote, so every byte passes through the driver.
const cluster = localCluster(1);
cluster.launchers[0].local = false;
const sc = await Context.onCluster(cluster, { cores: 2, retries: 0, progress: false });
test.after.always(() => sc.stop());

const FIXTURE = fileURLToPath(new URL('fixtures/objects-v1', import.meta.url));
const STORED = [
  ['pair', -0],
  [undefined, null, Number.NaN, 2n ** 70n, '\ud800 é'],
  { when: new Date(86_400_000), tags: new Set(['a']), sizes: new Map([[1, [2]]]) },
  new Float64Array([0.1, -Infinity]),
  new Uint8Array([1, 2, 3]),
];

function write(t, files) {
  const folder = tempFolder(t);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(join(folder, name, '..'), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

test('splits respect lines and characters, wherever they fall', async (t) => {
  const path = join(tempFolder(t), 'text');
  const inThread = Context.inThread();
  const text = fc.string({
    unit: fc.constantFrom('a', 'é', '€', '😀', '\n', '\r', '\r\n'),
    maxLength: 30,
    size: 'max',
  });
  const property = fc.asyncProperty(
    text,
    fc.integer({ min: 1, max: 40 }),
    fc.boolean(),
    async (content, parts, hasMark) => {
      writeFileSync(path, (hasMark ? '\ufeff' : '') + content);
      const lines = content.split(/\r\n|\r|\n/);
      if (lines.at(-1) === '') lines.pop();
      t.deepEqual(await inThread.textFile(path, parts).collect(), lines);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

test('lines longer than a read, and characters across reads, stay whole', async (t) => {
  const lines = [
    '€'.repeat(700_000),
    ...Array.from({ length: 30_000 }, (_, i) => `${i}😀`),
    'x'.repeat(65_535),
  ];
  const folder = write(t, { plain: lines.join('\r\n'), zipped: gzipSync(lines.join('\r\n')) });
  for (const name of ['plain', 'zipped']) {
    t.true((await sc.textFile(join(folder, name), 7).collect()).join('\n') === lines.join('\n'));
  }
});

test('folders, globs, lists, gzip and other encodings are read', async (t) => {
  const folder = write(t, {
    'a.txt': 'one\ntwo',
    'b [1].txt': Buffer.from('\ufeffthré\n', 'utf16le'),
    'empty.txt': '',
    'sub/c.gz': Buffer.concat([gzipSync('fo'), gzipSync('ur\n')]),
    _SUCCESS: 'not data',
    '.hidden': 'not data',
  });
  const read = (path) => sc.textFile(path, 5).collect();
  t.deepEqual(await read(folder), ['one', 'two', 'thré', 'four']);
  t.deepEqual(await read(`${folder}/**`), ['one', 'two', 'thré', 'four']);
  t.deepEqual(await read(`${folder}/*.txt`), ['one', 'two', 'thré']);
  t.deepEqual(await read(`${folder}/b [1].txt,${folder}/sub`), ['thré', 'four']);
  t.deepEqual(await sc.wholeTextFiles(folder).values().collect(), [
    'one\ntwo',
    'thré\n',
    '',
    'four\n',
  ]);
  t.deepEqual(await sc.binaryFiles(`${folder}/a.*`).collect(), [
    [`${folder}/a.txt`, new TextEncoder().encode('one\ntwo')],
  ]);
});

test('bad input is refused with the cause, and only by the action', async (t) => {
  const folder = write(t, {
    old: Buffer.from([0x80, 0xe9]),
    cut: gzipSync('text').subarray(0, 15),
    log: 'a\n',
  });
  const missing = sc.textFile(join(folder, 'missing*'));
  await t.throwsAsync(missing.count(), { message: /No file matches/ });
  await t.throwsAsync(sc.textFile(join(folder, 'old')).count(), {
    message: /not UTF-8 text at "\uFFFD.*encoding/,
  });
  t.deepEqual(await sc.textFile(join(folder, 'old'), 2, { encoding: 'windows-1252' }).collect(), [
    '€é',
  ]);
  await t.throwsAsync(sc.textFile(join(folder, 'cut')).count(), { message: /damaged gzip/ });
  const log = sc.textFile(join(folder, 'log'));
  await log.count();
  appendFileSync(join(folder, 'log'), 'b\n');
  await t.throwsAsync(log.count(), { message: /has changed since/ });
});

test('text is saved whole or not at all, and nothing is overwritten', async (t) => {
  const folder = tempFolder(t);
  const out = join(folder, 'out');
  const failing = sc.range(0, 4, 1, 4).map((x) => (x < 3 ? x : JSON.parse('')));
  await t.throwsAsync(failing.saveAsTextFile(out));
  t.deepEqual(readdirSync(folder), []);
  await sc
    .parallelize(['a', ['k', 1n], { m: new Map([[1, Number.NaN]]) }], 1)
    .saveAsTextFile(out, { compression: 'gzip' });
  await t.throwsAsync(sc.range(1).saveAsTextFile(out), { message: /already exists/ });
  t.is(
    String(gunzipSync(readFileSync(join(out, 'part-00000.gz')))),
    'a\n["k","1"]\n{"m":[[1,"NaN"]]}\n',
  );
});

test('object files keep values and partitions', async (t) => {
  const out = join(tempFolder(t), 'out');
  const rdd = sc.parallelize(STORED, 7).union(sc.range(0, 10_000, 1, 1));
  await rdd.saveAsObjectFile(out);
  t.deepEqual(await sc.objectFile(out).glom().collect(), await rdd.glom().collect());
});

test('an object file of format version 1 opens', async (t) => {
  t.deepEqual(await sc.objectFile(FIXTURE).collect(), STORED);
});

test('a damaged, cut, incomplete, newer or foreign object file is refused', async (t) => {
  const refused = async (change, message) => {
    const folder = tempFolder(t);
    cpSync(FIXTURE, folder, { recursive: true });
    const path = join(folder, 'part-00001-of-00002.rddo');
    const changed = change(readFileSync(path));
    if (changed) writeFileSync(path, changed);
    else rmSync(path);
    await t.throwsAsync(sc.objectFile(folder).count(), { message });
  };
  await refused((bytes) => bytes.fill(7, 20, 21), /checksum/);
  await refused((bytes) => bytes.subarray(0, -8), /ends early/);
  await refused((bytes) => bytes.fill(2, 4, 5), /version 2.*Upgrade/);
  await refused(() => 'some text', /not an object file/);
  await refused(() => undefined, /lacks part-00001/);
});

test('textFile reads every compression, and each file of a zip archive', async (t) => {
  const packed = (name) =>
    fileURLToPath(new URL(`../../table/fixtures/formats/${name}`, import.meta.url));
  const lines = readFileSync(packed('plain.csv'), 'utf8').trimEnd().split('\n');
  for (const name of ['plain.csv.xz', 'plain.csv.bz2', 'plain.csv.zst', 'zip64.zip'])
    t.deepEqual(await sc.textFile(packed(name), 3).collect(), lines);
  const path = join(tempFolder(t), 'texts.zip');
  writeFileSync(
    path,
    zipOf({ 'b.txt.gz': gzipSync('three'), 'a.txt': 'one\ntwo', '.hidden': 'x' }),
  );
  t.deepEqual(await sc.textFile(path).collect(), ['one', 'two', 'three']);
  t.deepEqual(await sc.wholeTextFiles(path).keys().collect(), [
    `${path}/a.txt`,
    `${path}/b.txt.gz`,
  ]);
});

test('a record delimiter gives what String.split gives, for any number of splits', async (t) => {
  const path = join(tempFolder(t), 'records');
  const texts = fc.string({
    unit: fc.constantFrom('a', 'b', '\n', 'é'),
    minLength: 1,
    maxLength: 30,
  });
  const delimiters = fc.constantFrom('\n\n', 'aba', 'é', 'ab', '\n');
  const property = fc.asyncProperty(
    texts,
    delimiters,
    fc.integer({ min: 1, max: 9 }),
    async (text, delimiter, splits) => {
      writeFileSync(path, text);
      const records = text.split(delimiter);
      if (records.at(-1) === '') records.pop();
      t.deepEqual(await sc.textFile(path, splits, { delimiter }).collect(), records);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 40 });
  const long = ['x'.repeat(65_535), 'y'.repeat(200_000), 'z'];
  writeFileSync(path, long.join('<->'));
  t.deepEqual(await sc.textFile(path, 2, { delimiter: '<->' }).collect(), long);
  t.throws(() => sc.textFile(path, 1, { delimiter: '' }), { message: /delimiter must be/ });
});
