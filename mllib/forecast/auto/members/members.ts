// The members of `auto`, and the columns that each one gets.
import { Random } from '../../../linalg/random.js';
import type { FeatureLags } from '../../lags/feature-lags.js';
import type { Examples } from '../examples.js';
import { pick } from '../panel.js';
import { forecastByLinear } from './linear.js';
import { forecastByLocalGp } from './local-gp.js';
import type { Forecasts } from './member.js';

const nearby = ({ features }: Examples, ...names: (keyof FeatureLags)[]): Float64Array[] =>
  features.flatMap(({ lags }) => (lags ? names.map((name) => lags[name]) : []));

/** A few of the target's lags. Rows that have none get the column's mean, which says nothing. */
function ownPast({ lags, training }: Examples): Float64Array[] {
  const columns = lags ? [lags.latest, lags.seasonal, lags.profile, lags.last, lags.mean] : [];
  return columns.map((column) => {
    const present = pick(column, training).filter((value) => !Number.isNaN(value));
    const mean = present.reduce((sum, value) => sum + value, 0) / present.length || 0;
    return column.map((value) => (Number.isNaN(value) ? mean : value));
  });
}

/** The names under which the members' weights are reported. */
export const MEMBER_NAMES = ['linear-lags', 'local-gp-features', 'local-gp-lags'] as const;

/** Each member's forecasts, in the order of `MEMBER_NAMES`. */
export function forecastByMembers(examples: Examples, seed: number): Forecasts[] {
  const { forecasts, tempered } = forecastByLinear(examples);
  const robust = { ...examples, labels: tempered };
  const lags = [...nearby(examples, 'before', 'after'), ...ownPast(examples)];
  return [
    forecasts,
    forecastByLocalGp(robust, nearby(examples, 'smoothed'), new Random(seed, 1)),
    forecastByLocalGp(robust, lags, new Random(seed, 2)),
  ];
}
