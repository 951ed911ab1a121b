// The member that follows level and trend: a robust, recency-weighted ridge regression for each series.
import { statisticsOf } from '../../../feature/encoding/statistics.js';
import { groupRows } from '../../../linalg/group-rows.js';
import { mean, median, pick, sumOf } from '../../statistics/descriptive.js';
import { type Examples, type Forecasts, lastKnownCycle } from '../examples.js';
import {
  addProducts,
  learnPenalties,
  type Products,
  predict,
  solveRidge,
} from './grouped-ridge.js';
import { linearTerms } from './linear-terms.js';

/** The held-out rows are split into this many batches, each forecast by a fit on earlier rows. */
const REFITS = 4;
const FLEET_REFITS = 2;
/** A series with fewer cycles than this, and under half of the longest's, is fitted with others. */
const MATURE_CYCLES = 14;
const MAX_DONORS = 4;
/** A cycle's labels are moved towards the fit if its errors are this many times the median cycle's. */
const TEMPERING_LIMIT = 1.3;
/** A row's weight halves in this many cycles, or in a quarter of a longer history. */
const MIN_HALF_LIFE = 45;
/** Neighbouring errors are alike, so a day tells no more than this many independent rows would. */
const INDEPENDENT_ROWS_PER_CYCLE = 8;

/** The examples of some rows, which keep their order. */
function subset(examples: Examples, rows: number[]): Examples {
  const take = <Of extends Record<string, Float64Array>>(columns: Of): Of =>
    Object.fromEntries(Object.entries(columns).map(([name, of]) => [name, pick(of, rows)])) as Of;
  const { series, times, cycles, leads, labels, features, lags } = examples;
  const heldOut = new Set(examples.heldOut);
  const positions = [...rows.keys()];
  return {
    ...examples,
    ...take({ series, times, cycles, leads, labels }),
    features: features.map((x) => ({
      ...x,
      values: pick(x.values, rows),
      lags: x.lags && take(x.lags),
    })),
    lags: lags && take(lags),
    training: positions.filter((i) => !Number.isNaN(labels[rows[i]])),
    heldOut: positions.filter((i) => heldOut.has(rows[i])),
    queries: positions.filter((i) => Number.isNaN(labels[rows[i]])),
  };
}

/**
 * Huber's weights for whole cycles, as a factor for each row. It is 1, except in a cycle whose
 * errors are over `limit` times those of the median cycle, such as a day of outage.
 */
function huberFactors(
  { series, cycles, isSparse }: Examples,
  rows: number[],
  errors: Float64Array,
  limit: number,
): Float64Array {
  const keyOf = (i: number): number => series[rows[i]] + cycles[rows[i]] * 2 ** 16;
  const groups = [...groupRows(rows.length, keyOf).values()];
  const sizes = groups.map((own) => Math.sqrt(sumOf(own, (i) => errors[i] ** 2) / own.length));
  // The error of a single row varies more than that of a whole day, so it gets a wider limit.
  const most = limit * median(sizes) * (groups.length < rows.length ? 1 : 2);
  const factors = new Float64Array(rows.length).fill(1);
  for (const [g, members] of groups.entries()) {
    if (isSparse[series[rows[members[0]]]]) continue;
    if (most > 0 && sizes[g] > most) for (const i of members) factors[i] = most / sizes[g];
  }
  return factors;
}

/** The linear member's forecasts, and the labels for members that cannot weight their rows. */
export interface LinearForecasts {
  forecasts: Forecasts;
  /** The labels, with those of the cycles that fit worst moved part of the way to the fit. */
  tempered: Float64Array;
}

/**
 * The columns that prove useful, their penalties and each row's weight. It learns the penalties,
 * discounts the cycles that fit badly, and learns them again.
 */
function chooseDesign(
  examples: Examples,
  rows: number[],
  terms: Float64Array[][],
  target: Float64Array,
  redundancy: number,
): { columns: Float64Array[]; penalties: Float64Array; weights: Float64Array } {
  const { cycles } = examples;
  const newest = cycles[rows[rows.length - 1]];
  const halfLife = Math.max(MIN_HALF_LIFE, (newest - cycles[rows[0]]) / 4);
  const weights = cycles.map((cycle) => 2 ** (Math.min(0, cycle - newest) / halfLife));
  let columns = [new Float64Array(target.length).fill(1), ...terms.flat()];
  let groups = [-1, ...terms.flatMap((group, g) => group.map(() => g))];
  const start = Math.min(10, rows.length / 50);
  let penalties: Float64Array = Float64Array.from(groups, (group) => (group < 0 ? 1e-6 : start));
  const learn = (rounds: number): Float64Array => {
    // The penalties keep their meaning only while the weights have a mean of 1.
    const usual = mean(pick(weights, rows));
    for (const row of rows) weights[row] /= usual;
    const products = addProducts(undefined, [...columns, target], weights, rows);
    const fit = learnPenalties(products, groups, penalties, {
      rows: rows.length,
      redundancy,
      rounds,
    });
    columns = fit.kept.map((j) => columns[j]);
    groups = fit.kept.map((j) => groups[j]);
    penalties = fit.penalties;
    return fit.coefficients;
  };
  const first = learn(2);
  const errors = Float64Array.from(rows, (row) => target[row] - predict(columns, first, row));
  for (const [i, factor] of huberFactors(examples, rows, errors, 1).entries())
    weights[rows[i]] *= factor;
  learn(1);
  return { columns, penalties, weights };
}

/** Fits the target on these rows, which it sorts by time, and forecasts the queries and held-out rows. */
export function forecastByRidge(
  examples: Examples,
  rows: number[],
  terms: Float64Array[][],
  target: Float64Array,
  redundancy: number,
): { forecasts: Forecasts; errors: Float64Array } {
  const { cycles, labels, heldOut, queries } = examples;
  rows.sort((a, b) => cycles[a] - cycles[b]);
  const { columns, penalties, weights } = chooseDesign(examples, rows, terms, target, redundancy);
  // The fits are in order of time, so each only adds its new rows to the products of the last.
  const forecasts = new Float64Array(labels.length);
  let products: Products | undefined;
  let added = 0;
  const forecast = (asked: number[], lastCycle: number): Float64Array => {
    const from = added;
    while (added < rows.length && cycles[rows[added]] <= lastCycle) added++;
    products = addProducts(products, [...columns, target], weights, rows.slice(from, added));
    const coefficients = solveRidge(products, penalties);
    for (const row of asked) forecasts[row] = predict(columns, coefficients, row);
    return coefficients;
  };
  const knownAt = (row: number): number => lastKnownCycle(examples, row);
  const turns = heldOut.toSorted((a, b) => knownAt(a) - knownAt(b));
  const size = Math.ceil(turns.length / (examples.isFleet ? FLEET_REFITS : REFITS));
  for (let first = 0; first < turns.length; first += size) {
    forecast(turns.slice(first, first + size), knownAt(turns[first]));
  }
  const latest = forecast(queries, Infinity);
  const errors = Float64Array.from(rows, (row) => target[row] - predict(columns, latest, row));
  return { forecasts, errors };
}

function forecastRows(examples: Examples): LinearForecasts {
  const { cycles, labels, lags, training, queries } = examples;
  const hasLags = (row: number): boolean => !Number.isNaN(lags?.last[row]);
  const rows = training.filter(hasLags);
  if (rows.length * 2 < training.length || !queries.every(hasLags)) {
    return forecastRows({ ...examples, lags: undefined });
  }
  const { mean: centre, count, squares } = statisticsOf(pick(labels, rows));
  const unit = Math.sqrt(squares / count);
  const target = labels.map((label) => (label - centre) / (unit || 1));
  // A feature that varies only in rows without lags would act as an intercept, until it next changes.
  const features = examples.features.filter(({ values }) =>
    rows.some((row) => !Object.is(values[row], values[rows[0]])),
  );
  const rowsPerCycle = rows.length / new Set(pick(cycles, rows)).size;
  const redundancy = Math.max(1, rowsPerCycle / INDEPENDENT_ROWS_PER_CYCLE);
  const terms = linearTerms({ ...examples, features });
  const { forecasts, errors } = forecastByRidge(examples, rows, terms, target, redundancy);
  const tempered = labels.slice();
  for (const [i, factor] of huberFactors(examples, rows, errors, TEMPERING_LIMIT).entries()) {
    tempered[rows[i]] -= (1 - factor) * unit * errors[i];
  }
  return { forecasts: forecasts.map((value) => centre + unit * value), tempered };
}

/** Fits each series by itself. Those with few cycles share one fit with a few of the others. */
export function forecastByLinear(examples: Examples): LinearForecasts {
  const { series, labels, cycles } = examples;
  const all = [...groupRows(series.length, (row) => series[row]).values()];
  if (all.length === 1) return forecastRows(examples);
  const isKnown = (row: number): boolean => !Number.isNaN(labels[row]);
  const ages = all.map((rows) => new Set(pick(cycles, rows.filter(isKnown))).size);
  const enough = Math.min(MATURE_CYCLES, Math.max(...ages) / 2);
  const mature = all.filter((_, s) => ages[s] >= enough);
  const young = all.filter((_, s) => ages[s] < enough).flat();
  const [forecasts, tempered] = [new Float64Array(labels.length), labels.slice()];
  for (const rows of young.length > 0 ? [...mature, young] : mature) {
    const donors = rows === young ? mature.slice(0, MAX_DONORS).flat() : [];
    const own = forecastRows(subset(examples, [...rows, ...donors]));
    for (const [i, row] of rows.entries()) {
      forecasts[row] = own.forecasts[i];
      tempered[row] = own.tempered[i];
    }
  }
  return { forecasts, tempered };
}
