// DENCAST's search for each query's most similar training row, on rows that have no clusters.
import { CHUNK_ROWS, type MatrixFile, readMatrix } from './files.js';
import { uniformFile } from './generate.js';
import {
  type Answer,
  amount,
  type Review,
  sameNumbers,
  scaled,
  type Workload,
} from './workload.js';

export interface SearchInput extends MatrixFile {
  /** As many other rows, of the same kind. */
  queries: MatrixFile;
  search: 'exact' | 'approximate';
  /** An answer's `similarities` are those of this many first queries. */
  watched: number;
}

/** Two shares of 128 rows each differ by more than this only if one of them is wrong. */
const RECALL_TOLERANCE = 0.2;

function unit(row: Float64Array): Float64Array {
  const length = Math.hypot(...row);
  return row.map((value) => value / length);
}

/** Each watched query's greatest cosine with a training row, by a plain scan. */
function exactSimilarities(input: SearchInput): number[] {
  const queries = readMatrix(input.queries, 0, input.watched).map(unit);
  const best = queries.map(() => -1);
  for (let start = 0; start < input.rows; start += CHUNK_ROWS) {
    for (const row of readMatrix(input, start, CHUNK_ROWS).map(unit)) {
      for (let i = 0; i < queries.length; i++) {
        const query = queries[i];
        let cosine = 0;
        for (let j = 0; j < row.length; j++) cosine += row[j] * query[j];
        if (cosine > best[i]) best[i] = cosine;
      }
    }
  }
  return best;
}

function searchWorkload(search: SearchInput['search']): Workload<SearchInput> {
  return {
    name: `dencast-${search}`,
    program: 'dencast-search',
    kind: 'table',
    tiny: 0.1,
    input(scale) {
      const rows = scaled(20_000, scale, 128);
      return {
        ...uniformFile(rows, 64, 1),
        queries: uniformFile(rows, 64, 2),
        search,
        watched: 128,
      };
    },
    title: ({ rows, width }) => `DENCAST's ${search} prediction on ${amount(rows)} × ${width}`,
    reference: (input) => ({ similarities: exactSimilarities(input) }),
    review: (ours, other) => sameNumbers(ours, other),
  };
}

export const exactSearch = searchWorkload('exact');
export const approximateSearch = searchWorkload('approximate');

/** Checks the recall that an approximate model reported against that of the watched queries. */
export function searchQuality(answer: Answer, input: SearchInput): Review {
  const found = answer.similarities as number[];
  const gaps = exactSimilarities(input).map((best, i) => best - found[i]);
  const recall = gaps.filter((gap) => gap < 1e-12).length / gaps.length;
  const reported = Number(answer.searchRecall);
  const percent = (share: number): string => `${(100 * share).toFixed(0)}%`;
  const meanGap = gaps.reduce((a, b) => a + b) / gaps.length;
  const note =
    `recall ${percent(recall)} (${percent(reported)} reported), ` +
    `cosine ${meanGap.toFixed(3)} below the best on average`;
  const faults = [
    ...(gaps.every((gap) => gap > -1e-12) ? [] : ['a cosine is missing, or above the best']),
    ...(Math.abs(recall - reported) <= RECALL_TOLERANCE ? [] : ['the reported recall is wrong']),
  ];
  return { faults, note };
}
