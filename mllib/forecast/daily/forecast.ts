// The daily job. The driver plans from counts; the rows and their forecasts stay on the workers.
import type { RDD } from '../../../rdd/index.js';
import { DataError, UsageError } from '../../../rdd/internal/common.js';
import { writeOutputFile } from '../../../rdd/internal/storage.js';
import { type Block, findColumn, valuesToColumn } from '../../../table/blocks.js';
import { type Schema, Table } from '../../../table/index.js';
import { mapGroups } from '../fleet/groups.js';
import { type DatedRows, dateRows } from '../history/columns.js';
import { type History, notesOf, withDatedHistory } from '../history/history.js';
import { parseHorizon } from '../history/horizon.js';
import { reshape } from '../history/reshape.js';
import { FIRST_FEATURE } from '../history/rows.js';
import type { MethodLookup } from '../methods/method.js';
import type { Bound } from './bounds.js';
import { alignFuture, emptyColumn, seriesRepeater } from './future.js';
import { horizonRows, toHistoryLayout } from './horizon-rows.js';
import { type DailyTask, type JobOutput, type JobReport, needsDay, runDailyJob } from './job.js';
import { faultRows, notesOfCensus, notesOfReports } from './notes.js';
import { checkForecastOptions, type ForecastOptions, type ForecastSettings } from './options.js';
import { type Forecasts, numberRows, withForecasts } from './output.js';
import { planJobs } from './plan.js';

const MAX_PLOTTED = 40;

/** Gives each row its id in the column at `index`, or NaN if these rows are not the output's. */
function numbered(blocks: RDD<Block>, index: number, isOutput: boolean): RDD<Block> {
  return blocks.mapPartitionsWithIndex((partition, own) =>
    numberRows(own, isOutput ? partition : undefined, index),
  );
}

function boundColumns(table: Table, { min, max }: ForecastSettings): number[] {
  return [min, max].flatMap((name) => {
    if (typeof name !== 'string') return [];
    const index = table.indexOf(name);
    if (table.schema[index].type === 'number') return [index];
    throw new UsageError(
      `The bound "${name}" holds ${table.schema[index].type}s, and numbers are needed.`,
    );
  });
}

/** The history and the future as one table, which carries the bounds and then the rows' ids. */
async function allRows(
  history: DatedRows,
  future: Table | undefined,
  given: ForecastSettings,
): Promise<DatedRows> {
  let { table } = history;
  // A capacity may stand beside the rows to forecast alone.
  for (const name of [given.min, given.max]) {
    if (typeof name !== 'string' || !future || findColumn(table.schema, name) >= 0) continue;
    const field = future.schema[findColumn(future.schema, name)];
    if (field) table = table.withBlockColumns([field], ({ rows }) => [emptyColumn(field, rows)]);
  }
  const ids = table.schema.length;
  const areOutput = given.horizon === undefined;
  let blocks = numbered(table.blocks, ids, areOutput && !future);
  if (future) {
    const aligned = await alignFuture(future, { ...history, table }, given);
    blocks = blocks.union(numbered(aligned.blocks, ids, areOutput));
  }
  return {
    table: Table.fromBlocks(blocks, [...table.schema, { name: '\0id', type: 'number' }]),
    roles: { ...history.roles, carried: [...boundColumns(table, given), ids] },
  };
}

function taskOf(history: History, given: ForecastSettings, getMethod: MethodLookup): DailyTask {
  const { features, columns } = history;
  const { method, seed, coverage, quantiles } = given;
  const levels = [(1 - coverage) / 2, (1 + coverage) / 2, ...new Set(quantiles)];
  let column = FIRST_FEATURE + features.length;
  const boundOf = (bound: number | string): Bound =>
    typeof bound === 'number' ? { value: bound } : { column: column++ };
  return {
    columns,
    // Rounding makes q0.05 the very same number as the lower end of a coverage of 0.9.
    how: {
      method,
      setting: 'st',
      params: {},
      seed,
      levels: levels.map((level) => +level.toPrecision(14)),
      getMethod,
    },
    min: boundOf(given.min ?? -Infinity),
    max: boundOf(given.max ?? Infinity),
    plots: given.plot !== undefined,
  };
}

function outputFields(targets: string[], quantiles: readonly number[]): Forecasts['fields'] {
  const names = [
    'forecast',
    'lower',
    'upper',
    ...[...new Set(quantiles)].map((level) => `q${level}`),
  ];
  const numbers = targets.flatMap((target) =>
    names.map(
      (name) =>
        ({ name: targets.length > 1 ? `${name}_${target}` : name, type: 'number' }) as const,
    ),
  );
  return [...numbers, { name: 'unusual', type: 'boolean' }];
}

/** Plots the series that have warnings, and then the others, up to a limit. */
async function writePlot(
  path: string,
  outputs: RDD<JobOutput>,
  reports: JobReport[],
  { targets, notes }: History,
  coverage: number,
): Promise<void> {
  const traces = outputs.flatMap((output) => ('trace' in output ? [output.trace] : []));
  const names = [...new Set(await traces.map(({ series }) => series).collect())].sort();
  const warned = new Set(
    reports.flatMap(({ warnings, faults }) => [...warnings, ...faults].map(({ series }) => series)),
  );
  const shown = names.sort((a, b) => +warned.has(b) - +warned.has(a)).slice(0, MAX_PLOTTED);
  const found = await traces.filter(({ series }) => shown.includes(series)).collect();
  const { renderForecastPage } = await import('../report/page/forecast-page.js');
  const bySeries = shown.map((name) => found.filter(({ series }) => series === name));
  const page = { target: targets[0], coverage, notes, series: names.length, traces: bySeries };
  await writeOutputFile(path, [renderForecastPage(page)]);
}

const FAULT_SCHEMA: Schema = [
  { name: 'series', type: 'string' },
  { name: 'time', type: 'time' },
  { name: 'value', type: 'number' },
  { name: 'kind', type: 'string' },
  { name: 'repaired', type: 'boolean' },
  { name: 'column', type: 'string' },
];

function faultTable({ context }: Table, reports: JobReport[]): Table {
  const rows = faultRows(reports).map((row) => row.with(1, new Date(row[1]) as never));
  const columns = FAULT_SCHEMA.map((field, c) =>
    valuesToColumn(
      field,
      rows.map((row) => row[c]),
    ),
  );
  return Table.fromBlocks(context.parallelize([{ rows: rows.length, columns }], 1), FAULT_SCHEMA);
}

/**
 * Implements the public `forecast`, with the methods that `getMethod` finds. `asWritten` may give
 * the table, or the future, with the same rows and partitions in the form that the output should have.
 */
export async function runForecast(
  source: Table,
  options: ForecastOptions,
  getMethod: MethodLookup,
  asWritten: (rows: Table) => Promise<Table> = async (rows) => rows,
): Promise<Table> {
  const [table, given] = await reshape(source, checkForecastOptions(options));
  const { future } = given;
  const horizon = given.horizon === undefined ? undefined : parseHorizon(given.horizon);
  const dated = await dateRows(table, given);
  const repeat = future ? await seriesRepeater(future, dated, notesOf(given).note) : undefined;
  const rows = await allRows(dated, future && repeat?.(future), given);
  return withDatedHistory(rows, given, { ahead: true, horizon }, async (history) => {
    const { census } = history;
    for (const text of notesOfCensus(census, history, horizon !== undefined)) history.note(text);
    let { blocks } = history.whole;
    let output: Table;
    if (horizon === undefined) {
      output = await asWritten(future ?? table);
      output = repeat?.(output) ?? output;
    } else {
      const [{ schema }, { calendar }, features] = [
        history.whole,
        history,
        history.features.length,
      ];
      output = horizonRows(dated, history, census, horizon);
      const made = output.blocks.map((block) => toHistoryLayout(block, schema, features, calendar));
      blocks = blocks.union(numbered(made, schema.length - 1, true));
    }
    const plan = await planJobs(blocks, history, census, given.window);
    if (plan.jobs.length === 0) {
      throw new DataError(
        future
          ? 'The rows to forecast are empty, or none has a time, so there is nothing to forecast.'
          : `Every row has its ${history.targets.join(' and ')}, so there is nothing to forecast. ` +
              'Add rows with an empty target, give them with --future, or give a --horizon.',
      );
    }
    const task = taskOf(history, given, getMethod);
    // The shuffle keeps the results, so the table that is returned does not fit again.
    const outputs = mapGroups(blocks, plan, needsDay, (own, job) => runDailyJob(own, job, task))
      .setName(`fitting ${given.method}`)
      .partitionBy(output.blocks.getNumPartitions(), (partition) => partition)
      .values();
    const reports = await outputs
      .flatMap((record) => ('report' in record ? [record.report] : []))
      .collect();
    for (const text of notesOfReports(reports, history.features)) history.note(text);
    if (given.faults !== undefined) await faultTable(table, reports).writeCsv(given.faults);
    if (given.plot !== undefined)
      await writePlot(given.plot, outputs, reports, history, given.coverage);
    const parts = outputs.flatMap((record) => ('placed' in record ? [record.placed] : []));
    const fields = outputFields(history.targets, given.quantiles);
    return withForecasts(output, { parts, fields }, given.skipHistory);
  });
}
