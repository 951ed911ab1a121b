// The daily job. The driver plans from counts; the rows and their forecasts stay on the workers.
import type { RDD } from '../../../rdd/index.js';
import { DataError } from '../../../rdd/internal/common.js';
import { writeOutputFile } from '../../../rdd/internal/storage.js';
import { findColumn } from '../../../table/blocks.js';
import { type Schema, Table } from '../../../table/index.js';
import { type DatedRows, dateRows, fieldsOf, namesOf, TIME_NAME } from '../history/columns.js';
import { type History, notesOf, withDatedHistory } from '../history/history.js';
import { parseHorizon } from '../history/horizon.js';
import { blocksWith, layOut } from '../history/layout.js';
import { reshape } from '../history/reshape.js';
import { FIRST_FEATURE } from '../history/rows.js';
import type { MethodLookup } from '../methods/method.js';
import { mapJobs } from '../window/jobs.js';
import type { Bound } from './bounds.js';
import { dateFuture, seriesRepeater } from './future.js';
import { horizonRows } from './horizon-rows.js';
import { type DailyTask, type JobOutput, type JobReport, needsDay, runDailyJob } from './job.js';
import { faultRows, notesOfCensus, notesOfReports } from './notes.js';
import { checkForecastOptions, type ForecastOptions, type ForecastSettings } from './options.js';
import { ID, type OutputField, withForecasts, withIds } from './output.js';
import { planJobs } from './plan.js';

const MAX_PLOTTED = 40;

/** The history and the future as one table, which carries the bounds and then the rows' ids. */
async function allRows(
  { table, roles }: DatedRows,
  future: Table | undefined,
  given: ForecastSettings,
): Promise<DatedRows> {
  const bounds = [given.min, given.max].flatMap((name) => {
    if (typeof name !== 'string') return [];
    // A capacity may stand beside the rows to forecast alone.
    const holder = [table, future].find((own) => own && findColumn(own.schema, name) >= 0) ?? table;
    return fieldsOf(holder, namesOf(holder, name, 'bound'));
  });
  const schema = [...new Set([...table.schema, ...bounds]), ID];
  const areOutput = given.horizon === undefined;
  let blocks = blocksWith(withIds(table, areOutput && !future), schema);
  if (future) {
    const dated = await dateFuture(future, { table, roles }, given);
    blocks = blocks.union(blocksWith(withIds(dated, areOutput), schema));
  }
  const carried = [...bounds, ID].map(({ name }) => name);
  return { table: Table.fromBlocks(blocks, schema), roles: { ...roles, carried } };
}

function taskOf({ columns }: History, given: ForecastSettings, getMethod: MethodLookup): DailyTask {
  const { method, seed, coverage, quantiles } = given;
  // Rounding makes q0.05 the very same number as the lower end of a coverage of 0.9.
  const levels = [(1 - coverage) / 2, (1 + coverage) / 2, ...new Set(quantiles)].map(
    (level) => +level.toPrecision(14),
  );
  let column = FIRST_FEATURE + columns.features.length;
  const boundOf = (bound: number | string): Bound =>
    typeof bound === 'number' ? { value: bound } : { column: column++ };
  return {
    columns,
    how: { method, setting: 'st', params: {}, seed, levels, getMethod },
    min: boundOf(given.min ?? -Infinity),
    max: boundOf(given.max ?? Infinity),
    plots: given.plot !== undefined,
  };
}

function outputFields(targets: string[], quantiles: readonly number[]): OutputField[] {
  const names = ['forecast', 'lower', 'upper', ...new Set(quantiles.map((level) => `q${level}`))];
  const numbers = targets
    .flatMap((target) => names.map((name) => (targets.length > 1 ? `${name}_${target}` : name)))
    .map((name): OutputField => ({ name, type: 'number' }));
  return [...numbers, { name: 'unusual', type: 'boolean' }];
}

/** Plots the series that have warnings, and then the others, up to a limit. */
async function writePlot(
  path: string,
  outputs: RDD<JobOutput>,
  reports: JobReport[],
  { columns, notes }: History,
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
  const [target] = columns.targets;
  const page = { target, coverage, notes, series: names.length, traces: bySeries };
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
  const repeat = await seriesRepeater(future ?? table, dated, notesOf(given).note);
  const rows = await allRows(dated, future && repeat(future), given);
  return await withDatedHistory(rows, given, { ahead: true, horizon }, async (history) => {
    const { targets, features } = history.columns;
    for (const text of notesOfCensus(history, horizon !== undefined)) history.note(text);
    const carried = rows.roles.carried.flatMap((name) => fieldsOf(rows.table, name));
    const layout = { ...history.layout, carried };
    let { blocks } = layOut(history.dated, layout);
    const output = horizon
      ? horizonRows(history, horizon)
      : repeat(await asWritten(future ?? table));
    if (horizon) {
      const dated = output.withColumnRenamed(history.columns.time, TIME_NAME);
      blocks = blocks.union(layOut(withIds(dated, true), layout).blocks);
    }
    const plan = await planJobs(blocks, history, given.window);
    if (plan.jobs.length === 0) {
      throw new DataError(
        future
          ? 'The rows to forecast are empty, or none has a time, so there is nothing to forecast.'
          : `Every row has its ${targets.join(' and ')}, so there is nothing to forecast. ` +
              'Add rows with an empty target, give them with --future, or give a --horizon.',
      );
    }
    const task = taskOf(history, given, getMethod);
    // The shuffle keeps the results, so the table that is returned does not fit again.
    const outputs = mapJobs(blocks, plan, needsDay, (own, job) => runDailyJob(own, job, task))
      .setName(`fitting ${given.method}`)
      .partitionBy(output.blocks.getNumPartitions(), (partition) => partition)
      .values();
    const reports = await outputs
      .flatMap((record) => ('report' in record ? [record.report] : []))
      .collect();
    for (const text of notesOfReports(reports, features)) history.note(text);
    if (given.faults !== undefined) {
      const faults = table.context.parallelize(faultRows(reports), 1);
      await (await Table.fromRdd(faults, FAULT_SCHEMA)).writeCsv(given.faults);
    }
    if (given.plot !== undefined)
      await writePlot(given.plot, outputs, reports, history, given.coverage);
    const parts = outputs.flatMap((record) => ('placed' in record ? [record.placed] : []));
    return withForecasts(output, parts, outputFields(targets, given.quantiles), given.skipHistory);
  });
}
