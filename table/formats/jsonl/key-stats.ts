// Finds the keys of JSON Lines and the kinds of their values.

import { MissingValues } from '../../column/missing-values.js';
import type { CellStats } from '../../inference/cell-stats.js';
import { type CellBatch, JSON_KINDS } from '../../kernels/cells.js';
import { checkColumnCount } from '../scan/limits.js';
import { type ReadSettings, skipsBadRows } from '../scan/options.js';
import { missingLengths } from '../text/block-decoder.js';
import { lineChunks } from '../text/lines.js';
import type { TextSplit } from '../text/splits.js';
import { LineWalk, type ValueAt } from './line-walk.js';
import { countValue } from './values.js';

/** What one split holds. */
interface KeyStats {
  rows: number;
  /** The number of values in all rows. Nulls count only where there are too many keys for the kernel. */
  values: number;
  /** The statistics of each key, in order of first appearance. */
  columns: [string, CellStats][];
}

/** Adds the kernel's counts, and returns their sum. The first of each kind is already counted. */
function addCounts(stats: CellStats, counts: Int32Array): number {
  let sum = 0;
  for (let i = 0; i < counts.length; i++) {
    if (counts[i] === 0) continue;
    const counted = stats[JSON_KINDS[i]];
    if (counted) counted.count += counts[i];
    if (JSON_KINDS[i] === 'quotedNumber' && stats.text) stats.text.count += counts[i];
    if (JSON_KINDS[i] === 'fineTime' && stats.time) stats.time.count += counts[i];
    sum += counts[i];
  }
  return sum;
}

/** Reads a split to its end, and throws at a line that is not a JSON object. */
export function collectKeyStats(
  { source, file, start, end }: TextSplit,
  settings: ReadSettings,
): KeyStats {
  const missing = new MissingValues(settings.missing);
  const oddLengths = missingLengths(settings);
  const columns = new Map<string, CellStats>();
  const lines = new LineWalk(source, skipsBadRows(settings) ? () => {} : undefined);
  let rows = 0;
  let values = 0;
  const count = (stats: CellStats, value: unknown, offset: number): void => {
    if (value !== null)
      countValue(stats, value, missing, { file, offset }, settings.strict === true);
  };
  const record = (entries: [string, unknown][], offset: number): void => {
    rows++;
    values += entries.length;
    for (const [name, value] of entries) {
      const stats = columns.get(name) ?? {};
      if (!columns.has(name)) {
        lines.addKey(name, columns.size);
        checkColumnCount(columns.set(name, stats).size, source.file.path);
      }
      count(stats, value, offset);
    }
  };
  for (const chunk of lineChunks(source, start, end)) {
    const batch = (cells: CellBatch, valueAt: ValueAt): undefined => {
      rows += cells.rows;
      let cell = 0;
      for (const stats of columns.values()) {
        const { odd, counts } = cells.classify(cell, oddLengths);
        for (const row of odd) count(stats, valueAt(row, cell), chunk.offset + cells.rowStart(row));
        values += odd.length + addCounts(stats, counts);
        cell++;
      }
    };
    lines.walk(chunk, 0, { room: () => Infinity, batch, record });
  }
  return { rows, values, columns: [...columns] };
}
