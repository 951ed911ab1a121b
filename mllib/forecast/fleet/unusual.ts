import type { Block } from '../../../table/blocks.js';
import { FIRST_FEATURE } from '../history/rows.js';
import { extent } from '../statistics/descriptive.js';

/** A number may pass the training range by this share of it, as the seasons make numbers do. */
const MARGIN = 0.1;

/** 1 for each row with a text that training never had, or a number well outside its range. */
export function outsideTraining(training: Block, rows: Block): Float64Array {
  const unusual = new Float64Array(rows.rows);
  for (let c = FIRST_FEATURE; c < rows.columns.length; c++) {
    const [known, { values }] = [training.columns[c], rows.columns[c]];
    const texts = known.type === 'string' ? new Set<unknown>(known.values) : undefined;
    const [least, most] = known.type === 'string' ? [0, 0] : extent(known.values);
    const reach = (0.5 + MARGIN) * (most - least);
    for (let row = 0; row < rows.rows; row++) {
      const distance = Math.abs(Number(values[row]) - (least + most) / 2);
      if (texts ? !texts.has(values[row]) : distance > reach) unusual[row] = 1;
    }
  }
  return unusual;
}
