// The time zones of a Parquet file's columns. Parquet has none, so Arrow's writers add their own
// schema to the footer, and its readers take the zones from there.
import type { KeyValue } from 'hyparquet';
import type { StoredType } from '../../column/stored-type.js';

const KEY = 'ARROW:schema';

/** Returns the zone that a footer gives each column, by the column's name. */
export async function storedZones(metadata: KeyValue[] = []): Promise<Map<string, string>> {
  const zones = new Map<string, string>();
  const stored = metadata.find(({ key }) => key === KEY)?.value;
  if (!stored) return zones;
  const { decodeIpc } = await import('../arrow/record-batches.js');
  try {
    for (const { name, type } of decodeIpc(Buffer.from(stored, 'base64'), '').schema.fields)
      if ('timezone' in type && type.timezone) zones.set(name, type.timezone);
  } catch {
    // The schema is optional, and the instants are right without it.
  }
  return zones;
}

/** Makes the footer's entry that gives the columns their zones. */
export async function zonesEntry(names: string[], types: StoredType[]): Promise<KeyValue> {
  const { emptyArrow } = await import('../arrow/to-arrow.js');
  return { key: KEY, value: Buffer.from(emptyArrow(names, types)).toString('base64') };
}
