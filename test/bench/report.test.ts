import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { loadResults, saveResult } from '../../bench/harness/results.js';
import { SHUFFLES } from '../../bench/harness/rows.js';
import { writeDocs } from '../../bench/report/docs.js';
import { comparisonTable } from '../../bench/report/tables.js';
import { verdictOf } from '../../bench/report/verdict.js';
import { dbscan3d } from '../../bench/workloads/dbscan.js';
import { sameNumbers } from '../../bench/workloads/workload.js';
import { tempFolder } from '../support/folder.js';

const FIXTURES = 'test/bench/fixtures';
const [row] = loadResults(FIXTURES);

test('a stored result gives its median ratio, spread, memory and repeats', (t) => {
  t.true(
    comparisonTable([row]).includes(
      '| Join | JVM Spark | 2.00 s | 6.00 s | **3.00** (1.25 to 7.00) | ≥ 1 | met | 1.0 / 3.0 | 3 / 2† |',
    ),
  );
});

test('no row is met unless its ratio, memory, quality and answers all are', (t) => {
  const outcome = (change) => verdictOf({ ...row, ...change }).outcome;
  t.is(outcome({ target: { atLeast: 3.01 } }), 'miss');
  t.is(outcome({ target: { atMost: 2.99 } }), 'miss');
  t.is(outcome({ target: { atMost: 3, peakBytesBelow: 4e9 } }), 'met');
  t.is(outcome({ target: { atMost: 3, peakBytesBelow: 2e9 } }), 'miss');
  t.is(outcome({ shortfalls: ['lower recall'] }), 'miss');
  t.is(outcome({ faults: ['count is 1 against 2'] }), 'answers differ');
  t.regex(comparisonTable([{ ...row, other: { ...row.other, otherLoad: 1 } }]), /not reliable/);
});

test('the geometric mean needs all five workloads, and none below 1', (t) => {
  const five = SHUFFLES.map(({ name }) => ({ ...row, id: `${name}/spark` }));
  t.regex(comparisonTable(five), /is \*\*3\.00\*\*.*: met/);
  t.notRegex(comparisonTable(five.slice(1)), /geometric/);
  five[0].ours = { ...row.ours, seconds: [12] };
  t.regex(comparisonTable(five), /is \*\*2\.10\*\*.*: \*\*miss/);
});

test('answers differ by a missing field, a NaN or one unit of a large checksum', (t) => {
  const faults = (ours) => sameNumbers(ours, { sum: 1e15, means: [0.3, 1] }).faults.length;
  t.is(faults({ sum: 1e15, means: [0.1 + 0.2, 1] }), 0);
  t.is(faults({ sum: 1e15 + 1, means: [0.3, 1] }), 1);
  t.is(faults({ sum: 1e15, means: [Number.NaN, 1] }), 1);
  t.is(faults({}), 2);
});

test('DBSCAN answers may rename clusters and share borders, but not merge clusters', (t) => {
  const core = [1, 1, 0, 0];
  const faults = (labels) =>
    dbscan3d.review({ core, labels }, { core, labels: [0, 1, 0, -1] }, {}).faults.length;
  t.is(faults([7, 3, 3, -1]), 0);
  t.is(faults([7, 7, 7, -1]), 1);
  t.is(faults([7, 3, 3, 3]), 1);
});

test('the newest result of a row wins, and another version is refused', (t) => {
  const folder = tempFolder(t);
  const newer = { ...row, date: '2026-02-01T00:00:00.000Z' };
  saveResult(folder, newer);
  t.deepEqual(loadResults(folder, FIXTURES), [newer]);
  saveResult(folder, { ...row, version: 2 });
  t.throws(() => loadResults(folder), { message: /version 2/ });
});

test('the page gets its table and plots, and names the rows that were not measured', (t) => {
  const docs = tempFolder(t);
  const read = (name) => readFileSync(join(docs, name), 'utf8');
  copyFileSync('docs/performance.md', join(docs, 'performance.md'));
  const points = [
    { algorithm: 'DENCAST', rows: 1000, oneCore: [2], twoCores: [1] },
    { algorithm: 'DENCAST', rows: 2000, oneCore: [4], twoCores: [2.5] },
  ];
  const results = [row, { ...row, id: 'scaling', kind: 'scaling', points }];
  writeDocs(docs, results, ['csv/spark']);
  const page = read('performance.md');
  t.regex(page, /\| Join \|/);
  t.regex(page, /Not measured: `csv\/spark`/);
  t.regex(page, /\| DENCAST \| 2,000 \| 4.00 s \| 2.50 s \| 1.60 \| 0.800 \|/);
  t.regex(read('performance/time.svg'), /DENCAST, two cores/);
  writeDocs(docs, loadResults(join(docs, 'performance')), ['csv/spark']);
  t.is(read('performance.md'), page);
});
