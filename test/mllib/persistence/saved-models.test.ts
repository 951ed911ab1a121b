import {
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import { Context } from 'rdd-ts';
import {
  KMeans,
  KMeansModel,
  loadModel,
  MinMaxScaler,
  MinMaxScalerModel,
  Pipeline,
} from 'rdd-ts/mllib';
import { manifestChecksum } from '#mllib/persistence/format.js';
import { readValue, ValueWriter } from '#mllib/persistence/values.js';
import { MODEL_CLASSES } from '#mllib/registry.js';
import { tempFolder } from '../../support/folder.js';
import { assertClose } from '../../support/tables.js';
import { outputOf, ROWS, tableWith } from '../pipeline/estimators.js';

const sc = Context.inThread();
const FIXTURES = fileURLToPath(new URL('fixtures', import.meta.url));
const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'));

for (const name of readdirSync(FIXTURES)) {
  const saved = join(FIXTURES, name);

  test(`${name}: the committed model loads, and predicts as when it was saved`, async (t) => {
    const output = await outputOf(await loadModel(saved), sc, ROWS.slice(-4));
    assertClose(t, output, readJson(saved, 'expected.json'));
  });

  test(`${name}: a damaged or newer model is refused`, async (t) => {
    const manifest = readJson(saved, 'model.json');
    const rewrite = (change) => (path) =>
      writeFileSync(path, JSON.stringify({ ...manifest, ...change }));
    const signed = (change) => {
      const model = { ...manifest.model, ...change };
      return rewrite({ model, sha256: manifestChecksum({ ...manifest, model }) });
    };
    const flip = (path) => {
      const bytes = readFileSync(path);
      writeFileSync(path, bytes.length > 0 ? bytes.with(-1, bytes.at(-1) ^ 1) : 'x');
    };
    const faults = [
      ['model.json', (path) => truncateSync(path, 100), /damaged/],
      ['model.json', rewrite({ model: { ...manifest.model, state: {} } }), /damaged/],
      ['model.json', rewrite({ version: 2 }), /newer rdd-ts/],
      ['model.json', signed({ version: manifest.model.version + 100 }), /newer rdd-ts/],
      ['model.json', signed({ kind: 'from-the-future' }), /newer rdd-ts/],
      ['model.json', rmSync, /No model can be read/],
      [manifest.files[0], rmSync, /damaged.*missing/],
      [manifest.files.at(-1), flip, /damaged.*checksum/],
    ];
    for (const [file, damage, message] of faults) {
      const copy = tempFolder(t);
      cpSync(saved, copy, { recursive: true });
      damage(join(copy, file));
      await t.throwsAsync(loadModel(copy), { message });
    }
  });
}

test('every kind of model has a fixture in its current version', (t) => {
  const manifests = readdirSync(FIXTURES).map((name) =>
    JSON.stringify(readJson(FIXTURES, name, 'model.json')),
  );
  const stored = ({ kind, version }) =>
    manifests.some((text) => text.includes(`"kind":"${kind}","version":${version},`));
  t.deepEqual(
    MODEL_CLASSES.map(({ format }) => format).filter((format) => !stored(format)),
    [],
  );
});

test('what JSON lacks survives storing', (t) => {
  const value = {
    numbers: [Number.NaN, -0, -Infinity, undefined],
    lookalike: { $: 'model', kind: 'kmeans' },
    arrays: [Uint8Array.of(1), Float64Array.of(1, 2, 3).subarray(1)],
    odd: JSON.parse('{"__proto__": "\\ud800"}'),
  };
  const writer = new ValueWriter();
  const text = JSON.stringify(writer.write(value));
  t.deepEqual(readValue(JSON.parse(text), Buffer.concat(writer.chunks)), value);
});

test('saving replaces a model, and nothing else', async (t) => {
  const table = await tableWith(sc, ROWS);
  const folder = join(tempFolder(t), 'deep', 'model');
  await (await new KMeans().fit(table)).save(folder);
  const scaler = await new MinMaxScaler().fit(table);
  await scaler.save(folder);
  t.true((await loadModel(folder)) instanceof MinMaxScalerModel);
  t.is(readdirSync(folder).length, 2);

  const other = tempFolder(t);
  writeFileSync(join(other, 'thesis.txt'), 'mine');
  await t.throwsAsync(scaler.save(other), { message: /not an rdd-ts model/ });
  t.deepEqual(readdirSync(other), ['thesis.txt']);
});

test('code is never saved, and a failed save leaves the old model', async (t) => {
  const table = await tableWith(sc, ROWS);
  const folder = join(tempFolder(t), 'model');
  const withCode = await new Pipeline([{ transform: (rows) => rows }]).fit(table);
  await t.throwsAsync(withCode.save(folder), { message: /only data/ });
  t.false(existsSync(folder));
  await (await new KMeans().fit(table)).save(folder);
  await t.throwsAsync(withCode.save(folder), { message: /only data/ });
  t.true((await loadModel(folder)) instanceof KMeansModel);
});
