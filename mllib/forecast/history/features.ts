// Chooses which columns of a user's table a forecaster learns from.

import { DataError, UsageError } from '../../../rdd/internal/common.js';
import { type Block, type Column, instantAt, type TimeColumn } from '../../../table/blocks.js';
import type { Field } from '../../../table/index.js';
import { type ColumnRoles, type DatedRows, fieldsOf, TIME_NAME } from './columns.js';
import type { Feature } from './layout.js';
import { numbersAt } from './rows.js';

/**
 * Text is one-hot encoded, so each distinct value costs a dimension. A column with more values than
 * this is a feature only if the user names it.
 */
const MAX_AUTOMATIC_LEVELS = 32;
const MAX_LEVELS = 256;

interface ColumnProfile {
  /** The column's distinct values, up to two numbers or up to MAX_LEVELS + 1 texts. */
  values: Set<number | string>;
  /** Rows whose value is one more than the row before. */
  increments: number;
  rows: number;
  present: number;
  /** The number of rows that have a value here but no target. */
  presentUnlabelled: number;
  /** The latest time at which the column has a value. */
  latest: number;
  /** Some value is infinite, in a row with a time or without. */
  hasInfinite: boolean;
}

function profileColumn(column: Column, times: Float64Array, unlabelled: Uint8Array): ColumnProfile {
  const counts = { rows: times.length, increments: 0, present: 0, presentUnlabelled: 0 };
  const profile: ColumnProfile = {
    values: new Set(),
    latest: -Infinity,
    hasInfinite: false,
    ...counts,
  };
  if (column.type === 'vector') return profile;
  const limit = column.type === 'string' ? MAX_LEVELS + 1 : 2;
  for (let row = 0; row < times.length; row++) {
    const value = column.values[row];
    if (value === Infinity || value === -Infinity) profile.hasInfinite = true;
    if (value === null || Number.isNaN(value) || Number.isNaN(times[row])) continue;
    profile.present++;
    profile.presentUnlabelled += unlabelled[row];
    if (times[row] > profile.latest) profile.latest = times[row];
    if (profile.values.size < limit) profile.values.add(value);
    if (row > 0 && typeof value === 'number' && value - 1 === column.values[row - 1]) {
      profile.increments++;
    }
  }
  return profile;
}

/** Profiles each column of a block. Rows with no time are ignored. */
export function profileBlock(block: Block, time: number, targets: number[]): ColumnProfile[] {
  const column = block.columns[time] as TimeColumn;
  const times = column.values.map((_, row) => instantAt(column, row));
  const unlabelled = new Uint8Array(block.rows);
  for (const values of targets.map((target) => numbersAt(block, target))) {
    for (let row = 0; row < block.rows; row++) if (Number.isNaN(values[row])) unlabelled[row] = 1;
  }
  return block.columns.map((column) => profileColumn(column, times, unlabelled));
}

/** Merges the profiles of two sets of rows, column by column. An empty list stands for no rows. */
export function mergeProfiles(left: ColumnProfile[], right: ColumnProfile[]): ColumnProfile[] {
  if (left.length === 0 || right.length === 0) return [...left, ...right];
  return left.map((a, c) => ({
    values: new Set([...a.values, ...right[c].values].slice(0, MAX_LEVELS + 1)),
    increments: a.increments + right[c].increments,
    rows: a.rows + right[c].rows,
    present: a.present + right[c].present,
    presentUnlabelled: a.presentUnlabelled + right[c].presentUnlabelled,
    latest: Math.max(a.latest, right[c].latest),
    hasInfinite: a.hasInfinite || right[c].hasInfinite,
  }));
}

function whyUnsuitable(type: string, profile: ColumnProfile): string | undefined {
  if (type === 'time') return 'a time';
  if (type === 'vector') return 'vectors';
  if (type === 'json') return 'nested values';
  if (profile.present === 0) return 'empty';
  if (profile.values.size === 1) return 'constant';
  if (profile.values.size > MAX_AUTOMATIC_LEVELS && type === 'string') return 'too many texts';
  // An hour or a day of the month also counts up, but starts again.
  return profile.increments > 0.99 * profile.present ? 'a row counter' : undefined;
}

function checkNamedFeature(
  { name, type }: Field,
  profile: ColumnProfile,
  roles: ColumnRoles,
): void {
  if (roles.targets.includes(name)) {
    throw new UsageError(`"${name}" is a target, so it cannot be a feature too.`);
  }
  if (type === 'vector' || type === 'time') {
    throw new UsageError(
      `The feature "${name}" holds ${type}s. Features are numbers, booleans or text.`,
    );
  }
  if (type === 'string' && profile.values.size > MAX_LEVELS) {
    throw new DataError(
      `The feature "${name}" holds more than ${MAX_LEVELS} different texts. Leave it out, or ` +
        'if it should hold numbers, name its marks for "missing".',
    );
  }
}

/**
 * The columns that may become features: the named ones, or all with no role. With `usesParts`,
 * those include the numbers among the parts of the time, such as an hour.
 */
export function candidateFeatures(
  { table, roles }: DatedRows,
  named: readonly string[] | undefined,
  usesParts: boolean,
): Field[] {
  if (named) return fieldsOf(table, [...named, ...roles.past]);
  const taken = [TIME_NAME, ...roles.series, ...roles.targets, ...roles.carried];
  return table.schema.filter(
    ({ name, type }) =>
      !taken.includes(name) &&
      (!roles.timeParts.includes(name) || (usesParts && type === 'number')),
  );
}

/**
 * The candidates that are suitable, or all if they were `named`. With `ahead`, those that the rows
 * to forecast lack are left out. It costs one pass, and refuses infinite numbers in the columns
 * that are used.
 */
export async function chooseFeatures(
  { table, roles }: DatedRows,
  candidates: Field[],
  { named, ahead }: Record<'named' | 'ahead', boolean>,
  note: (text: string) => void,
): Promise<Feature[]> {
  const [time, ...targets] = [TIME_NAME, ...roles.targets].map((name) => table.indexOf(name));
  const profiles = await table.blocks
    .map((block) => profileBlock(block, time, targets))
    .fold([], mergeProfiles);
  const [clock, profileOf] = [profiles[time], (name: string) => profiles[table.indexOf(name)]];
  if (!clock?.present) throw new DataError('The table has no row with a time.');
  const empty = roles.targets.find((name) => profileOf(name).present === 0);
  if (empty !== undefined) throw new DataError(`The target "${empty}" is empty in every row.`);

  if (clock.rows > clock.present)
    note(`warning: ${clock.rows - clock.present} rows have no time, and are not used.`);

  // The rows to forecast are those after the last target, or else those with a missing target.
  const lastKnown = Math.min(...targets.map((target) => profiles[target].latest));
  const isUnknownAhead = ({ latest, presentUnlabelled }: ColumnProfile): boolean =>
    clock.latest > lastKnown
      ? latest <= lastKnown
      : clock.presentUnlabelled > 0 && presentUnlabelled === 0;
  const labelled = clock.present - clock.presentUnlabelled;
  const isIndicator = ({ name, type }: Field): boolean => {
    const { values, present, presentUnlabelled } = profileOf(name);
    const share = (present - presentUnlabelled) / labelled;
    if (values.size !== 1 || type === 'time' || type === 'json' || roles.past.includes(name))
      return false;
    // A column that is set in most of the history but in no row to forecast is no yes/no flag.
    return share > 0 && share < (ahead && presentUnlabelled === 0 ? 0.5 : 1);
  };
  const leftOut: string[] = [];
  const marked = candidates.map((field) => ({ ...field, isIndicator: isIndicator(field) }));
  const chosen = marked.filter((field) => {
    const profile = profileOf(field.name);
    if (roles.past.includes(field.name)) return true;
    if (named) checkNamedFeature(field, profile, roles);
    if (field.isIndicator) return true;
    let reason = named ? undefined : whyUnsuitable(field.type, profile);
    if (ahead && isUnknownAhead(profile)) reason ??= 'empty in the rows to forecast';
    if (reason) leftOut.push(`${field.name} (${reason})`);
    return !reason;
  });
  const names = chosen.map(({ name }) => name);
  if (!named || names.length === 0)
    note(`Features: ${names.join(', ') || 'none, so the hour stands in'}`);
  for (const { name } of chosen.filter((field) => field.isIndicator))
    note(
      `${name} has one value or is empty, so a row without it counts as "no", also if it is forecast.`,
    );
  if (leftOut.length > 0) note(`${named ? 'warning: left' : 'Left'} out: ${leftOut.join(', ')}`);
  for (const name of [...roles.targets, ...names, ...roles.carried]) {
    if (profileOf(name).hasInfinite)
      throw new DataError(`The column "${name}" has an infinite value. Leave it empty.`);
  }
  return chosen;
}
