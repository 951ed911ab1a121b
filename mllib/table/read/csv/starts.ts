// Where rows begin near the cuts between a file's partitions.
import { cutsOf, lookAt, partitionBytes, type Reading } from '../reading.js';
import { isSplittable } from '../text/source.js';
import { tailBytes } from './foot.js';
import type { Head } from './head.js';
import { firstRows, type Stretch, survey } from './quotes.js';

/** Offsets of rows: the first of each partition but the first, and one near the file's end. */
export interface Starts {
  cuts: number[];
  tail: number;
}

function stretchesOf({ source, delimiter, start }: Head, cuts: number[]): Stretch[] {
  if (cuts.length === 0) return [];
  const offsets = [start, ...new Set(cuts.toSorted((a, b) => a - b)), source.file.size];
  return offsets
    .slice(1)
    .map((to, i) => ({ source, delimiter, from: offsets[i], to, exact: i === 0 }));
}

/** Surveys the quotes of all files that are large enough to be cut, in one job. */
export async function findStarts(reading: Reading, heads: Head[]): Promise<Starts[]> {
  const bytes = partitionBytes(reading);
  const wanted = heads.map((head) => {
    const cuts = cutsOf(head.source, head.start, bytes);
    const tail = head.source.file.size - tailBytes(reading.settings);
    const withTail = isSplittable(head.source) && tail > head.start;
    return {
      cuts: new Set(cuts),
      tail,
      stretches: stretchesOf(head, withTail ? [...cuts, tail] : cuts),
    };
  });
  const all = wanted.flatMap(({ stretches }) => stretches);
  const surveys = await lookAt(reading, all, survey);
  return wanted.map(({ cuts, tail, stretches }, file) => {
    const rows = firstRows(surveys.splice(0, stretches.length));
    return {
      cuts: rows.filter((row, i) => row >= 0 && cuts.has(stretches[i].from)),
      tail: rows.findLast((row, i) => row >= 0 && stretches[i].from <= tail) ?? heads[file].start,
    };
  });
}
