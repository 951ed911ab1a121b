import { execFileSync } from 'node:child_process';
import test from 'ava';
import fc from 'fast-check';
import { criticalDifference, friedman, wilcoxon } from '#mllib/forecast/statistics/rank-tests.js';
import { peerPython } from '../../scripts/python.js';

/** Evaluates a Python expression of `case` for each case. */
function scipy(expression, cases) {
  const program = `
import json, sys, numpy as np
from scipy import stats
print(json.dumps([[float(x) for x in ${expression}] for case in json.load(sys.stdin)]))`;
  const input = JSON.stringify(cases);
  return JSON.parse(execFileSync(peerPython(), ['-c', program], { input, encoding: 'utf8' }));
}

/** Errors of `methods` methods on `days` days. Few `levels` give ties. */
function errors(days, methods, levels) {
  const values = fc.sample(fc.noBias(fc.nat(levels)), { seed: days, numRuns: days * methods });
  return Array.from({ length: days }, (_, day) =>
    values
      .slice(day * methods, (day + 1) * methods)
      .map((x, j) => x + Math.floor(j * levels * 0.1)),
  );
}

const near = (t, actual, expected, tolerance) =>
  t.true(Math.abs(actual - expected) <= tolerance, `${actual} is not ${expected}`);

test('Friedman matches SciPy, with and without ties', (t) => {
  const cases = [4, 15, 260].flatMap((days) =>
    [3, 8].flatMap((methods) => [3, 1e9].map((levels) => errors(days, methods, levels))),
  );
  const expected = scipy('stats.friedmanchisquare(*np.array(case).T)', cases);
  for (const [i, blocks] of cases.entries()) {
    near(t, friedman(blocks).statistic, expected[i][0], 1e-9);
    near(t, friedman(blocks).pValue, expected[i][1], 1e-9);
  }
});

test('Wilcoxon matches SciPy on both sides of its changes of method', (t) => {
  const cases = [5, 13, 14, 50, 51, 260].flatMap((days) =>
    [6, 1e9].map((levels) => [0, 1].map((j) => errors(days, 2, levels).map((day) => day[j]))),
  );
  const expected = scipy('stats.wilcoxon(*case)', cases);
  for (const [i, [first, second]] of cases.entries()) {
    t.is(wilcoxon(first, second).statistic, expected[i][0]);
    near(t, wilcoxon(first, second).pValue, expected[i][1], 1e-9);
  }
});

test("Nemenyi's critical difference matches SciPy's studentized range", (t) => {
  const counts = [2, 3, 5, 8, 10];
  const expected = scipy('[stats.studentized_range.ppf(0.95, case, np.inf)]', counts);
  for (const [i, k] of counts.entries()) {
    const difference = (expected[i][0] / Math.SQRT2) * Math.sqrt((k * (k + 1)) / (6 * 40));
    near(t, criticalDifference(k, 40), difference, 1e-6);
  }
});
