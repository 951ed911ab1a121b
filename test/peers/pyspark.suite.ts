import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import test from 'ava';
import { RDD } from 'rdd-ts';
import { peerPython } from '../../scripts/python.js';
import { sharedContext } from '../support/context.js';
import { cases as agreements, inputs } from './pyspark/cases.js';
import { differences } from './pyspark/differences.js';

const cases = [
  ...agreements,
  ...differences.map((one) => ({ name: `differs: ${one.topic}`, ...one })),
];

const manual = readFileSync(new URL('../../docs/pyspark.md', import.meta.url), 'utf8');
const folder = mkdtempSync(join(tmpdir(), 'rdd-pyspark-'));

mkdirSync(`${folder}/text`);
writeFileSync(`${folder}/text/a.txt`, 'één 😀😀😀\r\n\ntwo\n日本語日本語\nlast without an end');
writeFileSync(`${folder}/text/b.txt.gz`, gzipSync('zipped\nlines\n'));
writeFileSync(`${folder}/text/c.txt`, 'c\n');
writeFileSync(`${folder}/text/_SUCCESS`, 'hidden\n');
writeFileSync(`${folder}/returns.txt`, 'a\rb\n');
writeFileSync(`${folder}/marked.txt`, '\ufeffa\n');

function runPySpark() {
  const python = peerPython();
  const expressions = Object.fromEntries(cases.map(({ python }, i) => [i, python]));
  writeFileSync(`${folder}/request.json`, JSON.stringify({ inputs, cases: expressions }));
  const script = fileURLToPath(new URL('pyspark/run.py', import.meta.url));
  execFileSync(python, [script, `${folder}/request.json`, `${folder}/results.json`, folder], {
    cwd: folder,
    env: { ...process.env, PYSPARK_PYTHON: python, SPARK_LOCAL_IP: '127.0.0.1' },
    stdio: 'pipe',
    timeout: 600_000,
  });
  return JSON.parse(readFileSync(`${folder}/results.json`, 'utf8'));
}

/** A result as JSON holds it, with fractions rounded to 12 digits. */
function plain(value) {
  if (typeof value === 'number') return Number.isNaN(value) ? 'NaN' : Number(value.toPrecision(12));
  if (typeof value !== 'object' || value === null) return value ?? null;
  return 'error' in value ? 'fails' : Array.from(value, plain);
}

const sorted = (items) => items.map((item) => JSON.stringify(item)).sort();
const results = runPySpark();
const sc = await sharedContext();
test.after.always(() => rmSync(folder, { recursive: true, force: true }));
sc.setCheckpointDir(`${folder}/our-checkpoints`);

for (const [i, { name, run, ...expected }] of cases.entries()) {
  test.serial(name, async (t) => {
    const scope = { sc, folder };
    for (const [key, input] of Object.entries(inputs)) scope[key] = sc.parallelize(...input);
    const result = await (async () => run(scope))().catch((error) => ({ error }));
    const [ours, theirs] = [plain(result), plain(results[i])];
    const detail = `ours: ${result?.error ?? 'ran'}; theirs: ${results[i]?.error ?? 'ran'}`;
    // A slip in a case must not pass for the failure that it is about.
    t.notRegex(detail, /ours: (Type|Reference)Error|theirs: (Name|Syntax|Attribute)Error/);
    if (expected.topic) {
      t.deepEqual({ theirs, ours }, { theirs: expected.theirs, ours: expected.ours }, detail);
      t.true(manual.includes(`\n| ${expected.topic} |`), 'docs/pyspark.md lists the difference');
    } else if (expected.fails) t.deepEqual([ours, theirs], ['fails', 'fails'], detail);
    else if (t.false([ours, theirs].includes('fails'), detail) && expected.anyOrder) {
      t.deepEqual(sorted(ours), sorted(theirs));
    } else t.deepEqual(ours, theirs);
  });
}

test('every operator that PySpark shares has a case, and every operator is in the manual', (t) => {
  const checked = new Set(cases.flatMap(({ name }) => name.split(':')[0].split(' ')));
  const operators = [];
  for (let link = RDD.prototype; link !== Object.prototype; link = Object.getPrototypeOf(link)) {
    operators.push(...Object.getOwnPropertyNames(link));
  }
  const shared = operators.filter((name) => results.operators.includes(name));
  t.true(shared.length > 70);
  t.deepEqual(
    shared.filter((name) => !checked.has(name)),
    [],
  );
  t.deepEqual(
    [...checked].filter((name) => operators.includes(name) && !manual.includes(`\`${name}`)),
    [],
  );
});
