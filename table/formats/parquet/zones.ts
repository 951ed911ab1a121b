// The time zones of a Parquet file's columns. Parquet has none, so Arrow's writers add their own
// schema to the footer, and its readers take the zones from there.
import type { KeyValue } from 'hyparquet';
import { instantAt, type TimeColumn } from '../../column/block.js';
import type { Schema } from '../../column/schema.js';
import { isoTime } from '../../time/format.js';
import { DAY } from '../../time/parse.js';
import { zoneOffsets } from '../../time/zone.js';

const KEY = 'ARROW:schema';
/** Many zones share their rules. These stand for the commonest ones. */
const PREFERRED_ZONES = [
  ...['Europe/Berlin', 'Europe/London', 'Europe/Athens', 'Australia/Sydney', 'Australia/Adelaide'],
  ...['America/New_York', 'America/Chicago', 'America/Denver', 'America/Los_Angeles'],
];

/** Returns the zone that a footer gives each column, by the column's name. */
export async function storedZones(metadata: KeyValue[] = []): Promise<Map<string, string>> {
  const zones = new Map<string, string>();
  const stored = metadata.find(({ key }) => key === KEY)?.value;
  if (!stored) return zones;
  const { tableFromIPC } = await import('@uwdata/flechette');
  try {
    for (const { name, type } of tableFromIPC(new Uint8Array(Buffer.from(stored, 'base64'))).schema
      .fields)
      if ('timezone' in type && type.timezone) zones.set(name, type.timezone);
  } catch {
    // The schema is optional, and the instants are right without it.
  }
  return zones;
}

/** Makes the footer's entry that gives the columns of `schema` these zones. */
export async function zonesEntry(schema: Schema, zones: (string | undefined)[]): Promise<KeyValue> {
  const arrow = await import('@uwdata/flechette');
  const types = {
    number: arrow.float64(),
    boolean: arrow.bool(),
    string: arrow.utf8(),
    vector: arrow.list(arrow.float64()),
  };
  const fields = schema.map(({ name, type }, c) =>
    arrow.field(
      name,
      type === 'time' ? arrow.timestamp(arrow.TimeUnit.MILLISECOND, zones[c]) : types[type],
    ),
  );
  const table = new arrow.Table(
    { fields },
    fields.map(({ type }) => new arrow.Column([], type)),
  );
  return {
    key: KEY,
    value: Buffer.from(arrow.tableToIPC(table, { format: 'stream' }) as Uint8Array).toString(
      'base64',
    ),
  };
}

/** Finds a zone that gives the rows of a column their offsets. */
export class ZoneFinder {
  /** For each offset and day, the first and last instant that has it. */
  readonly #seen = new Map<number, Map<number, [number, number]>>();
  #named: string | undefined;

  /** Whether any row has an offset. */
  get hasOffsets(): boolean {
    return this.#seen.size > 0;
  }

  add(column: TimeColumn): void {
    const { offsets = [] } = column;
    this.#named ??= column.zone;
    for (let row = 0; row < offsets.length; row++) {
      const instant = instantAt(column, row);
      if (Number.isNaN(offsets[row] + instant)) continue;
      const days = this.#seen.get(offsets[row]) ?? new Map<number, [number, number]>();
      if (days.size === 0) this.#seen.set(offsets[row], days);
      const range = days.get(Math.floor(instant / DAY));
      if (!range) days.set(Math.floor(instant / DAY), [instant, instant]);
      else if (instant < range[0]) range[0] = instant;
      else if (instant > range[1]) range[1] = instant;
    }
  }

  /** The zone that the column was read with, its one offset, any zone that fits, or else UTC. */
  zone(): string {
    if (this.#named && this.#fits(this.#named)) return this.#named;
    const [only] = this.#seen.keys();
    if (this.#seen.size === 1) return only === 0 ? 'UTC' : isoTime(0, only).slice(-6);
    return (
      [...PREFERRED_ZONES, ...Intl.supportedValuesOf('timeZone')].find((name) =>
        this.#fits(name),
      ) ?? 'UTC'
    );
  }

  #fits(name: string): boolean {
    const offsetAt = zoneOffsets(name);
    for (const [offset, days] of this.#seen)
      for (const range of days.values())
        if (range.some((instant) => offsetAt?.(instant) !== offset)) return false;
    return true;
  }
}
