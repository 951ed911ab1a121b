import type { RDD } from '../../../rdd/index.js';
import { type Block, takeRows } from '../../../table/blocks.js';
import { type ColumnRef, valuesAt } from '../../core/numeric-columns.js';
import { uniformAt } from '../../linalg/random.js';
import { joinRows } from '../../linalg/rows.js';
import { chooseEncoding } from './choose-encoding.js';
import { type Encoding, encode } from './encoding.js';
import { type Input, type RawRows, readInputs, refuseInfinite } from './inputs.js';
import type { Points } from './points.js';

/** The inputs, their positions in a block, and the label's column. */
export interface TrainingColumns {
  inputs: Input[];
  indices: number[];
  label: ColumnRef;
}

/** The positions of the rows that have all their labels. It refuses an infinite label. */
export function labelledRows(block: Block, label: ColumnRef): number[] {
  const labels = refuseInfinite(label.name, valuesAt(block, label));
  const rows: number[] = [];
  for (let row = 0; row < block.rows; row++) {
    // A label times 0 is NaN only if the label is missing.
    let sum = 0;
    for (let j = 0; j < label.width; j++) sum += labels[row * label.width + j] * 0;
    if (sum === 0) rows.push(row);
  }
  return rows;
}

/** The rows that have all their labels, or a seeded share of them. */
export function readLabelled(
  blocks: RDD<Block>,
  { inputs, indices, label }: TrainingColumns,
  share = 1,
  seed = 0,
): RDD<RawRows> {
  return blocks.mapPartitionsWithIndex(function* (partition, part) {
    let seen = 0;
    for (const block of part) {
      let rows = labelledRows(block, label);
      if (share < 1) rows = rows.filter(() => uniformAt(seed, partition, seen++) < share);
      if (rows.length === 0) continue;
      const kept = rows.length === block.rows ? block : takeRows(block, rows);
      yield { ...readInputs(kept, inputs, indices), labels: valuesAt(kept, label) };
    }
  });
}

/** Collects a seeded share of the labelled rows, chooses the encoding from them, and encodes them. */
export async function encodeSample(
  blocks: RDD<Block>,
  layout: TrainingColumns,
  share: number,
  seed: number,
): Promise<{ encoding: Encoding; sample: Points }> {
  const parts = await readLabelled(blocks, layout, share, seed).collect();
  const raw = {
    rows: parts.reduce((total, part) => total + part.rows, 0),
    values: parts[0].values.map((_, i) => joinRows(parts.map((part) => part.values[i]))),
    labels: joinRows(parts.map((part) => part.labels)),
  };
  const encoding = chooseEncoding(layout.inputs, layout.label.name, raw);
  return { encoding, sample: encode(encoding, raw) };
}
