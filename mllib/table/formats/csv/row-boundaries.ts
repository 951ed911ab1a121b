// Aligns split offsets to the starts of rows, allowing for line breaks inside quotes.

import { mapOnWorkers, partitionBytes, type ReadContext } from '../scan/scan.js';
import { isSplittable } from '../text/source.js';
import { splitOffsets } from '../text/splits.js';
import { tailBytes } from './footer.js';
import type { CsvLayout } from './layout.js';
import { firstRowOffsets, type LineRange, scanQuotes } from './quotes.js';

/** Offsets at which rows of one file begin. */
export interface RowBoundaries {
  /** The start of each split but the first. */
  cuts: number[];
  /** A row near the file's end, from which the footer is searched. */
  tail: number;
}

function lineRanges({ source, delimiter, start }: CsvLayout, cuts: number[]): LineRange[] {
  if (cuts.length === 0) return [];
  const offsets = [start, ...new Set(cuts.toSorted((a, b) => a - b)), source.file.size];
  return offsets
    .slice(1)
    .map((to, i) => ({ source, delimiter, from: offsets[i], to, startsAtRow: i === 0 }));
}

/** Finds each file's row boundaries, with one job that scans the quotes of the large files. */
export async function findRowBoundaries(
  context: ReadContext,
  layouts: CsvLayout[],
): Promise<RowBoundaries[]> {
  const bytes = partitionBytes(context);
  const wanted = layouts.map((layout) => {
    const cuts = splitOffsets(layout.source, layout.start, bytes);
    const tail = layout.source.file.size - tailBytes(context.settings);
    const withTail = isSplittable(layout.source) && tail > layout.start;
    return {
      cuts: new Set(cuts),
      tail,
      ranges: lineRanges(layout, withTail ? [...cuts, tail] : cuts),
    };
  });
  const all = wanted.flatMap(({ ranges }) => ranges);
  const scans = await mapOnWorkers(context, all, scanQuotes);
  return wanted.map(({ cuts, tail, ranges }, file) => {
    const rows = firstRowOffsets(scans.splice(0, ranges.length));
    return {
      cuts: rows.filter((row, i) => row >= 0 && cuts.has(ranges[i].from)),
      tail: rows.findLast((row, i) => row >= 0 && ranges[i].from <= tail) ?? layouts[file].start,
    };
  });
}
