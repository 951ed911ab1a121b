import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { type Cost, loadResults, saveResult } from '../../bench/harness/results.js';
import { SHUFFLES } from '../../bench/harness/rows.js';
import { commandsTable } from '../../bench/report/commands.js';
import { partitionsTable, workersTable } from '../../bench/report/costs.js';
import { writeDocs } from '../../bench/report/docs.js';
import { estimateOf } from '../../bench/report/estimate.js';
import { comparisonTable } from '../../bench/report/tables.js';
import { verdictOf } from '../../bench/report/verdict.js';
import { dbscan3d } from '../../bench/workloads/dbscan.js';
import { dencastPlants } from '../../bench/workloads/dencast-plants.js';
import { errorsOf, manualCommand, reviewErrors } from '../../bench/workloads/example.js';
import { tpch } from '../../bench/workloads/tpch.js';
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
  t.is(outcome({ target: { atMost: 3, secondsBelow: 7 } }), 'met');
  t.is(outcome({ target: { atMost: 3, secondsBelow: 5 } }), 'miss');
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

test('a row of several queries is judged by their geometric mean and by the worst', (t) => {
  const side = (querySeconds) => ({ ...row.ours, querySeconds });
  const queries = {
    ...row,
    ours: side([
      [1, 9],
      [3, 8],
      [2, 7],
    ]),
    other: side([[1, 1]]),
  };
  const outcome = (target) => verdictOf({ ...queries, target }).outcome;
  t.is(outcome({ atLeast: 0.25, eachQueryAtLeast: 0.125 }), 'met');
  t.is(outcome({ atLeast: 0.26, eachQueryAtLeast: 0.125 }), 'miss');
  t.is(outcome({ atLeast: 0.25, eachQueryAtLeast: 0.13 }), 'miss');
  const text = comparisonTable([queries]);
  t.true(text.includes('| 2 | 8.00 s | 1.00 s (8.00) |'));
  t.regex(text, /\*\*4\.00\*\* times as long .* 8\.00 times on its worst query, 2\./);
});

test('no simulated TPC-H answer is empty, and answers differ by text, a cent or order', (t) => {
  const input = { scale: tpch.tiny, queries: Array(22).fill({}) };
  const { results } = tpch.reference(input);
  t.true(results.length === 22 && results.every((rows) => rows[0]?.some(Boolean)));
  const faults = (rows) =>
    tpch.review({ results: results.with(4, rows) }, { results }, input).faults.length;
  const [[name, revenue], ...rest] = results[4];
  t.is(faults([[name, revenue + 1e-8], ...rest]), 0);
  t.is(faults([[name, revenue + 0.01], ...rest]), 1);
  t.is(faults([['PERU', revenue], ...rest]), 1);
  t.is(faults([...rest, [name, revenue]]), 1);
  t.is(faults(rest), 1);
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

test('DENCAST on plants fails with labels that ignore the data, or with too many edges', (t) => {
  const input = dencastPlants.input(0.005);
  const naive = dencastPlants.reference(input);
  const labels = naive.labels as number[];
  const faults = (change: object): number =>
    dencastPlants.review({ ...naive, ...change }, naive, input).faults.length;
  t.is(faults({}), 0);
  t.is(faults({ labels: labels.map(() => 0) }), 1);
  t.is(faults({ labels: labels.map((_, i) => i) }), 1);
  t.is(faults({ labels: labels.toSorted() }), 1);
  t.is(faults({ labels: labels.slice(1) }), 1);
  t.is(faults({ edges: input.rows ** 2 / 4 }), 1);
});

test('a whole command must beat the mean, and meet its time and its error', (t) => {
  const faults = (rmse: number | null): number => {
    const results = [
      { method: 'avg', rmse: 18 },
      { method: 'dencast', rmse },
    ];
    const answer = errorsOf(JSON.stringify({ results }), manualCommand('dencast').input(1));
    return reviewErrors(answer).faults.length;
  };
  t.deepEqual([9, 18, null].map(faults), [0, 1, 1]);
  const run = { ...row, kind: 'command', measurement: row.ours, rmse: 9, avgRmse: 18 };
  const tableFor = (target: object): string => commandsTable([{ ...run, target }]);
  t.regex(tableFor({ seconds: 2, rmse: 9 }), /\| met \|/);
  t.regex(tableFor({ seconds: 1.9, rmse: 9 }), /miss/);
  t.regex(tableFor({ seconds: 2, rmse: 8.9 }), /miss/);
});

const costOf = (cpuSeconds: number): Cost => ({
  seconds: 1,
  cpuSeconds,
  driverSeconds: 1,
  ioSeconds: 2,
  workerBytes: 1250e6,
  driverBytes: 125e6,
});

test("the estimate for five machines follows the page's formula, from median costs", (t) => {
  const points = [
    { workers: 2, runs: [costOf(99), costOf(41), costOf(3)] },
    { workers: 8, runs: [costOf(31)] },
  ];
  const result = { ...row, kind: 'workers', inputBytes: 1e8, points };
  t.deepEqual(estimateOf(result), {
    oneMachine: 21,
    driver: 1,
    compute: 3,
    network: 3,
    speedup: 3,
  });
  t.true(
    workersTable([result]).includes('| Join | 100 | 2 | 41.0 s | 2.4% | 4.9% | 1,250 | 125 | 3 |'),
  );
});

test('many partitions are judged by their CPU time and their answers', (t) => {
  const tableFor = (cpuSeconds: number, faults: string[] = []): string => {
    const few = { partitions: 4, runs: [costOf(10)] };
    const many = { partitions: 64, runs: [costOf(cpuSeconds)] };
    return partitionsTable([{ ...row, kind: 'partitions', few, many, atMost: 1.4, faults }]);
  };
  t.regex(tableFor(13), /\*\*1\.30\*\* \| ≤ 1\.4 \| met/);
  t.regex(tableFor(15), /miss/);
  t.regex(tableFor(13, ['edges is 1 against 2']), /answers differ/);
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
