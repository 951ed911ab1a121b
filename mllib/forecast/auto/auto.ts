// The method `auto`. It deals the series into groups of bounded size and forecasts each in one task,
// so its cost is linear in the series.

import { type Block, takeColumns, takeRows } from '../../../table/blocks.js';
import type { Table } from '../../../table/index.js';
import { groupRows } from '../../linalg/group-rows.js';
import { joinBlocks, seriesOf, targetCount } from '../history/rows.js';
import type { DirectForecast, ForecastMethod, HeldOutForecasts } from '../methods/method.js';
import { forecastGroup, type GroupForecast } from './ensemble.js';
import { MAX_SERIES_ROWS } from './examples.js';
import { MEMBER_NAMES } from './members/members.js';

/** The most training rows, and the most series, that learn from each other. */
const GROUP_ROWS = 24_000;
const GROUP_SERIES = 64;

/** The number of rows of each series of a block. */
export function countBySeries(block: Block): [string, number][] {
  const names = seriesOf(block);
  return [...groupRows(block.rows, (row) => names[row])].map(([name, rows]) => [name, rows.length]);
}

/** Deals the series out from the longest down, so that every group has long ones to learn from. */
function dealIntoGroups(counts: [string, number][]): {
  groups: number;
  groupOf: Map<string, number>;
} {
  const totals = new Map<string, number>();
  for (const [name, count] of counts) totals.set(name, (totals.get(name) ?? 0) + count);
  const series = [...totals].sort((a, b) => b[1] - a[1] || (a[0] < b[0] ? -1 : 1));
  const rows = series.reduce((sum, [, count]) => sum + Math.min(count, MAX_SERIES_ROWS), 0);
  const groups = Math.ceil(Math.max(rows / GROUP_ROWS, series.length / GROUP_SERIES));
  return { groups, groupOf: new Map(series.map(([name], i) => [name, i % groups])) };
}

/** The positions of a block's rows in each group. A series with no history joins the first. */
export function rowsByGroup(block: Block, groupOf: Map<string, number>): [number, number[]][] {
  const names = seriesOf(block);
  return [...groupRows(block.rows, (row) => groupOf.get(names[row]) ?? 0)];
}

/** Forecasts a group's rows from its parts of the window. */
export function forecastFromParts(parts: Block[], rows: Block, seed: number): GroupForecast {
  const block = joinBlocks([...parts, rows]);
  return forecastGroup(block, block.rows - rows.rows, seed);
}

function joinHeldOut(results: GroupForecast[]): HeldOutForecasts {
  const rows = results.flatMap(({ heldOut }) => heldOut);
  return {
    series: rows.map(({ series }) => series),
    times: Float64Array.from(rows, ({ time }) => time),
    daysAhead: Float64Array.from(rows, ({ daysAhead }) => daysAhead),
    actual: Float64Array.from(rows.flatMap(({ actual }) => actual)),
    prediction: Float64Array.from(rows.flatMap(({ prediction }) => prediction)),
  };
}

async function forecastRows(train: Table, rows: Block, seed: number): Promise<DirectForecast> {
  const { groups, groupOf } = dealIntoGroups(await train.blocks.flatMap(countBySeries).collect());
  const asked = rowsByGroup(rows, groupOf).sort((a, b) => a[0] - b[0]);
  const queries = Array.from({ length: groups }, (): Block[] => []);
  for (const [group, own] of asked) queries[group].push(takeRows(rows, own));
  const columns = [...rows.columns.keys()];
  const history = train.blocks
    .map((block) => takeColumns(block, columns))
    .flatMap((block) =>
      rowsByGroup(block, groupOf).map(([group, own]): [number, Block] => [
        group,
        takeRows(block, own),
      ]),
    )
    .partitionBy(groups, (group) => group);
  const results = await train.context
    .parallelize(queries, groups)
    .zipPartitions(history, ([own], pairs) =>
      own.map((block) =>
        forecastFromParts(
          Array.from(pairs, ([, part]) => part),
          block,
          seed,
        ),
      ),
    )
    .collect();

  const targets = targetCount(rows);
  const prediction = new Float64Array(rows.rows * targets);
  for (const [g, [, own]] of asked.entries()) {
    for (const [i, row] of own.entries()) {
      prediction.set(results[g].prediction.subarray(i * targets, (i + 1) * targets), row * targets);
    }
  }
  const weights = MEMBER_NAMES.map((name, m) => {
    const total = results.reduce((sum, result) => sum + result.weights[m], 0);
    return { name, weight: total / prediction.length };
  });
  return { prediction, weights, heldOut: joinHeldOut(results) };
}

/** Its members are fitted once the rows are known, for those rows' leads and features. */
export const AUTO_METHOD: ForecastMethod = {
  ignoresSetting: true,
  fit: async ({ train }, _, seed) => ({ forecast: (rows) => forecastRows(train, rows, seed) }),
};
