// Gradient-boosted trees as a forecast method, on the features plus the hour, weekday and series.

import type { Block, Column } from '../../../table/blocks.js';
import type { Table } from '../../../table/index.js';
import { hourOf, weekdayOf } from '../../feature/encoding/calendar.js';
import { type Input, inputOf, locateInputs, readInputs } from '../../feature/inputs/inputs.js';
import { joinColumns } from '../../linalg/rows.js';
import type { Transformer } from '../../pipeline/model.js';
import { GradientBoostedTrees } from '../../tree/index.js';

/** The raw inputs, missing values included. The last, the time, becomes an hour and a weekday. */
export function treeFeatures(block: Block, inputs: Input[], indices: number[]): Column[] {
  const { values } = readInputs(block, inputs, indices);
  const times = values[values.length - 1];
  const columns = [...values.slice(0, -1), times.map(hourOf), times.map(weekdayOf)];
  return [{ type: 'vector', size: columns.length, values: joinColumns(columns, block.rows) }];
}

/** Fits the trees on a training window's rows, whose raw features are the columns `names`. */
export async function fitBoosting(
  train: Table,
  names: string[],
  seed: number,
): Promise<Transformer> {
  const inputs = [
    ...names.map((name) => inputOf(train, name, 'feature')),
    inputOf(train, 'series', 'series'),
    inputOf(train, 'time', 'time'),
  ];
  const field = { name: 'features', type: 'vector', size: inputs.length + 1 } as const;
  const encoded = (table: Table): Table => {
    const indices = locateInputs(table, inputs);
    return table.withBlockColumns([field], (block) => treeFeatures(block, inputs, indices));
  };
  const model = await new GradientBoostedTrees({
    // A window is small, so its leaves must be, and finer bins would only cost time.
    minInstancesPerNode: 5,
    maxLeaves: 31,
    maxBins: 64,
    categoricalFeatures: [...inputs.keys()].filter((j) => inputs[j].text),
    seed,
  }).fit(encoded(train));
  return { transform: (table) => model.transform(encoded(table)) };
}
