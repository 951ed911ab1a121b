// What `rdd fit` prints.
import { adjustedRandIndex, type Model, MopsoModel } from '../../mllib/index.js';
import { printable, shortNumber } from '../../rdd/internal/common.js';
import type { Table } from '../../table/index.js';
import { printLine, printTable } from '../print.js';

const MOST_LISTED = 20;

function printFact(name: string, value: unknown): void {
  const values: unknown[] = [value].flat();
  if (values.length === 0 || values.length > MOST_LISTED) return;
  if (name === 'classes') printLine(`classes: ${printable(values.join(', '))}`);
  else if (values.every((x) => typeof x === 'number'))
    printLine(`${printable(name)}: ${values.map(shortNumber).join(', ')}`);
}

/** Prints the figures that the model's class makes public, where they fit on a line. */
export function printModel(model: Model): void {
  const own: object = Object.getPrototypeOf(model);
  const members = {
    ...Object.getOwnPropertyDescriptors(Object.getPrototypeOf(own)),
    ...Object.getOwnPropertyDescriptors(own),
  };
  for (const [name, { get }] of Object.entries(members)) {
    const value: unknown = get?.call(model);
    if (name === 'summary') for (const fact of Object.entries(value as object)) printFact(...fact);
    else if (name !== 'clusterSizes' && !(name === 'intercept' && 'intercepts' in members))
      printFact(name, value);
  }
  if (model instanceof MopsoModel) {
    printTable(
      ['solution', 'deviation', 'connectivity'],
      model.front.map(({ deviation, connectivity }, i) => [i, deviation, connectivity]),
    );
  }
}

/**
 * Prints the number of rows in each of the first clusters, and how many more clusters there are.
 */
export function printSizes(sizes: [cluster: number, rows: number][]): void {
  const listed = sizes.slice(0, MOST_LISTED);
  printTable(
    ['cluster', 'rows'],
    listed.map(([cluster, rows]) => [cluster < 0 ? 'noise' : cluster, rows]),
  );
  if (sizes.length > listed.length) printLine(`and ${sizes.length - listed.length} more clusters`);
}

/** Scores the clusters against the rows whose class is known. */
export async function printAgreement(
  table: Table,
  labelCol: string,
  predictionCol: string,
): Promise<void> {
  const known = table
    .select(labelCol, predictionCol)
    .withColumnRenamed(labelCol, 'known class')
    .filter((row) => row['known class'] !== null && !Number.isNaN(row['known class']));
  const index = await adjustedRandIndex(known, { labelCol: 'known class', predictionCol });
  printFact(`adjusted Rand index against ${labelCol}`, index);
}
