// What `rdd fit` and `rdd predict` share: the columns that they add for themselves, and --out.

import { displayPath } from '../../rdd/internal/storage.js';
import { withTime } from '../../table/blocks.js';
import { type Table, UsageError } from '../../table/index.js';
import type { ColumnFlags, ReadFlags, WriteFlags } from '../flags.js';
import { printNote } from '../print.js';

/** Saved models name these columns, so the prefix must stay as it is. */
const PREFIX = 'rdd:';

/** The name of a working column, which is never written out. */
export const workingColumn = (name: string): string => PREFIX + name;

/** The working column that holds the time which --time describes. */
export const TIME = workingColumn('time');

/** Adds the TIME column if --time is given. */
export async function withTimeFlag(table: Table, flags: ColumnFlags & ReadFlags): Promise<Table> {
  return flags.time ? withTime(table, flags.time, TIME, { dateOrder: flags.dateOrder }) : table;
}

/** Refuses a file in which a working column would take the place of the user's own. */
export function checkNames(table: Table): void {
  const taken = table.schema.find(({ name }) => name.startsWith(PREFIX));
  if (!taken) return;
  throw new UsageError(
    `Column names that start with "${PREFIX}" are reserved. Rename "${taken.name}".`,
  );
}

/**
 * Writes the rows in order, in the format that the path's ending names; CSV by default. A path that
 * ends in a slash is a folder of parts.
 */
export async function writeRows(table: Table, path: string, flags: WriteFlags = {}): Promise<void> {
  const { mode, partitionBy, escapeFormulas, outDelimiter, outHeader, outEscape } = flags;
  const options = { mode, partitionBy };
  const style = { delimiter: outDelimiter, header: outHeader, escape: outEscape, escapeFormulas };
  const [isParquet, isLines] = [/\.parquet\/?$/i, /\.(jsonl|ndjson)(\.gz)?\/?$/i].map((ending) =>
    ending.test(path),
  );
  if ((isParquet || isLines) && (outDelimiter || outEscape || outHeader === false))
    throw new UsageError(
      `${displayPath(path)} is no CSV. Leave out --out-delimiter, --out-escape and --no-out-header.`,
    );
  const rows = table.drop(
    table.schema.map(({ name }) => name).filter((name) => name.startsWith(PREFIX)),
  );
  if (isParquet) await rows.writeParquet(path, options);
  else if (isLines) await rows.writeJsonl(path, options);
  else await rows.writeCsv(path, { ...options, ...style });
  printNote(mode === 'ignore' ? `Wrote ${path}, unless it existed.` : `Wrote ${path}.`);
}
