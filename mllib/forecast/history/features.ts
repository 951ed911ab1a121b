// Chooses which columns of a user's table a forecaster learns from.

import { DataError, UsageError } from '../../../rdd/internal/common.js';
import { type Block, type Column, instantAt, type TimeColumn } from '../../../table/blocks.js';
import type { Table } from '../../../table/index.js';
import { numbersAt } from './rows.js';

/**
 * Text is one-hot encoded, so each distinct value costs a dimension. A column with more values than
 * this is a feature only if the user names it.
 */
const MAX_AUTOMATIC_LEVELS = 32;
const MAX_LEVELS = 256;

/** The positions of the time, target and series columns. */
export interface ColumnRoles {
  time: number;
  timeParts: number[];
  targets: number[];
  series: number[];
  /** The features that are known only up to the origin. */
  past: number[];
  /** Columns that travel with the rows, such as a capacity. They are features only if named. */
  carried: number[];
}

interface ColumnProfile {
  /** The column's distinct values, up to two numbers or up to MAX_LEVELS + 1 texts. */
  values: Set<number | string>;
  /** Rows whose value is one more than the row before. */
  increments: number;
  present: number;
  /** The number of rows that have a value here but no target. */
  presentUnlabelled: number;
  /** The latest time at which the column has a value. */
  latest: number;
  /** Some value is infinite, in a row with a time or without. */
  hasInfinite: boolean;
}

const emptyProfile = (): ColumnProfile => ({
  values: new Set(),
  increments: 0,
  present: 0,
  presentUnlabelled: 0,
  latest: -Infinity,
  hasInfinite: false,
});

function profileColumn(column: Column, times: Float64Array, unlabelled: Uint8Array): ColumnProfile {
  const profile = emptyProfile();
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
export function profileBlock(block: Block, { time, targets }: ColumnRoles): ColumnProfile[] {
  const column = block.columns[time] as TimeColumn;
  const times = column.offsets
    ? column.values.map((_, row) => instantAt(column, row))
    : column.values;
  const labels = targets.map((target) => numbersAt(block, target));
  const unlabelled = new Uint8Array(block.rows);
  for (const values of labels) {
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
    present: a.present + right[c].present,
    presentUnlabelled: a.presentUnlabelled + right[c].presentUnlabelled,
    latest: Math.max(a.latest, right[c].latest),
    hasInfinite: a.hasInfinite || right[c].hasInfinite,
  }));
}

/**
 * Whether the rows to forecast lack this column. Those are the rows after the last target, or if
 * there are none, the rows with a missing target.
 */
function isUnknownAhead(
  profile: ColumnProfile,
  profiles: ColumnProfile[],
  roles: ColumnRoles,
): boolean {
  const lastKnown = Math.min(...roles.targets.map((target) => profiles[target].latest));
  const clock = profiles[roles.time];
  if (clock.latest > lastKnown) return profile.latest <= lastKnown;
  return clock.presentUnlabelled > 0 && profile.presentUnlabelled === 0;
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
  table: Table,
  index: number,
  profile: ColumnProfile,
  roles: ColumnRoles,
): void {
  const { name, type } = table.schema[index];
  if (roles.targets.includes(index)) {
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

/** The positions of the columns that may become features: the named ones, or all with no role. */
export function candidateFeatures(
  table: Table,
  roles: ColumnRoles,
  named: readonly string[] | undefined,
): number[] {
  if (named) return [...new Set([...named.map((name) => table.indexOf(name)), ...roles.past])];
  const { schema } = table;
  const taken = [roles.time, ...roles.series, ...roles.targets, ...roles.carried];
  return [...schema.keys()].filter(
    (index) =>
      !taken.includes(index) &&
      (!roles.timeParts.includes(index) || schema[index].type === 'number'),
  );
}

/**
 * The positions of the features: the named ones, or every suitable column. With `ahead`, columns
 * that the rows to forecast lack are left out. It costs one pass, and refuses infinite numbers in
 * the columns that are used.
 */
export async function chooseFeatures(
  table: Table,
  roles: ColumnRoles,
  named: readonly string[] | undefined,
  ahead: boolean,
  note: (text: string) => void,
): Promise<number[]> {
  const { schema } = table;
  const profiles = await table.blocks
    .map((block) => profileBlock(block, roles))
    .fold([], mergeProfiles);
  if (!profiles[roles.time]?.present) throw new DataError('The table has no row with a time.');
  for (const target of roles.targets) {
    if (profiles[target].present > 0) continue;
    throw new DataError(`The target "${schema[target].name}" is empty in every row.`);
  }

  const leftOut: string[] = [];
  const chosen = candidateFeatures(table, roles, named).filter((index) => {
    const profile = profiles[index];
    if (roles.past.includes(index)) return true;
    if (named) checkNamedFeature(table, index, profile, roles);
    let reason = named ? undefined : whyUnsuitable(schema[index].type, profile);
    if (ahead && isUnknownAhead(profile, profiles, roles))
      reason ??= 'empty in the rows to forecast';
    if (reason) leftOut.push(`${schema[index].name} (${reason})`);
    return !reason;
  });
  const names = chosen.map((index) => schema[index].name).join(', ');
  if (!named || chosen.length === 0) note(`Features: ${names || 'none, so the hour stands in'}`);
  if (leftOut.length > 0) note(`${named ? 'warning: left' : 'Left'} out: ${leftOut.join(', ')}`);
  for (const index of [...roles.targets, ...chosen, ...roles.carried]) {
    if (!profiles[index].hasInfinite) continue;
    throw new DataError(
      `The column "${schema[index].name}" has an infinite value. Leave it empty.`,
    );
  }
  return chosen;
}
