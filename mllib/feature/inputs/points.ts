import { concatBy } from '../../../rdd/internal/common.js';
import type { KeyFilter } from '../../kernels/neighborhood.js';
import type { Random } from '../../linalg/random.js';

/** Encoded rows, which the kernels search and predict from. */
export interface Points {
  rows: number;
  /** The encoded columns, row-major. */
  features: Float32Array;
  /** Standardised, row after row. Empty for rows that are to be predicted. */
  labels: Float32Array;
  /** Each row's day, rising with time. Without times, each row is a group of its own. */
  groups: Int32Array;
  /** 1 for a training row that lies in a density cluster, or a query with no novel value. */
  familiar: Int32Array;
}

/** Restricts a neighbour search by the rows' `groups` or by their `familiar` flags. */
export type RowFilter = KeyFilter<'group' | 'familiar'>;

type Values = Float64Array | Float32Array | Int32Array;

/** Concatenates sets of points. A single set is returned as it is. */
export function joinPoints(parts: readonly Points[]): Points {
  if (parts.length === 1) return parts[0];
  return {
    rows: parts.reduce((total, part) => total + part.rows, 0),
    features: concatBy(Float32Array, parts, (part) => part.features),
    labels: concatBy(Float32Array, parts, (part) => part.labels),
    groups: concatBy(Int32Array, parts, (part) => part.groups),
    familiar: concatBy(Int32Array, parts, (part) => part.familiar),
  };
}

/** The rows at these positions, in this order. */
export function takePoints(points: Points, rows: readonly number[]): Points {
  const take = <Of extends Values>(values: Of): Of => {
    const width = values.length / points.rows;
    const taken = new (values.constructor as new (length: number) => Of)(rows.length * width);
    for (let i = 0; i < rows.length; i++) {
      for (let j = 0; j < width; j++) taken[i * width + j] = values[rows[i] * width + j];
    }
    return taken;
  };
  return {
    rows: rows.length,
    features: take(points.features),
    labels: take(points.labels),
    groups: take(points.groups),
    familiar: take(points.familiar),
  };
}

/** All the rows if they are no more than `count`, and otherwise a random `count` of them. */
export function samplePoints(all: Points, count: number, random: Random): Points {
  return all.rows > count ? takePoints(all, random.sample(all.rows, count)) : all;
}
