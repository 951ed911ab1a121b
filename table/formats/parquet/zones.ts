// The time zones and durations of a Parquet file's columns. Parquet has neither, so Arrow's writers
// add their own schema to the footer, and its readers take them from there.
import type { KeyValue } from 'hyparquet';
import type { StoredType } from '../../column/stored-type.js';

const KEY = 'ARROW:schema';
/** Arrow's id of the type. Importing it would load the library for every Parquet file. */
const DURATION = 18;

/** What a footer says of a column: its zone, or the digits of a second that its durations count. */
type ArrowDetails = { zone: string } | { digits: number };

/** Returns the details that a footer gives each column, by the column's name. */
export async function arrowDetails(metadata: KeyValue[] = []): Promise<Map<string, ArrowDetails>> {
  const details = new Map<string, ArrowDetails>();
  const stored = metadata.find(({ key }) => key === KEY)?.value;
  if (!stored) return details;
  const { decodeIpc } = await import('../arrow/record-batches.js');
  try {
    for (const { name, type } of decodeIpc(Buffer.from(stored, 'base64'), '').schema.fields) {
      if ('timezone' in type && type.timezone) details.set(name, { zone: type.timezone });
      if (type.typeId === DURATION) details.set(name, { digits: 3 * type.unit });
    }
  } catch {
    // The schema is optional, and the values are right without it.
  }
  return details;
}

/** Makes the footer's entry that gives the columns their zones and durations. */
export async function zonesEntry(names: string[], types: StoredType[]): Promise<KeyValue> {
  const { emptyArrow } = await import('../arrow/to-arrow.js');
  return { key: KEY, value: Buffer.from(emptyArrow(names, types)).toString('base64') };
}
