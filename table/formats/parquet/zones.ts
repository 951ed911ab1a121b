// The time zones and durations of a Parquet file's columns. Parquet has neither, so Arrow's writers
// add their own schema to the footer, and its readers take them from there.
import type { DataType } from '@uwdata/flechette';
import type { KeyValue } from 'hyparquet';
import { quoted } from '../../../rdd/internal/common.js';
import type { Field } from '../../column/schema.js';
import { leavesOf, type StoredType } from '../../column/stored-type.js';
import { zoneOffsets } from '../../time/zone.js';

const KEY = 'ARROW:schema';
/** Arrow's id of the type. Importing it would load the library for every Parquet file. */
const DURATION = 18;

type ArrowFields = { name: string; type: DataType }[];

/** Lists the parts of a stored type that have no parts themselves, each with its type in Arrow. */
function withArrowTypes(stored: StoredType, type: DataType | undefined): [StoredType, DataType][] {
  if (!type) return [];
  const childrenOf = (own: DataType | undefined): ArrowFields =>
    own && 'children' in own ? own.children : [];
  const children = childrenOf(type);
  if (stored.kind === 'list') return withArrowTypes(stored.item, children[0]?.type);
  if (stored.kind === 'map') {
    const entry = childrenOf(children[0]?.type);
    return [stored.key, stored.value].flatMap((own, i) => withArrowTypes(own, entry[i]?.type));
  }
  if (stored.kind === 'struct')
    return stored.fields.flatMap(([, own], i) => withArrowTypes(own, children[i]?.type));
  return [[stored, 'dictionary' in type ? type.dictionary : type]];
}

async function arrowFields(metadata: KeyValue[] = []): Promise<ArrowFields> {
  const stored = metadata.find(({ key }) => key === KEY)?.value;
  if (!stored) return [];
  const { decodeIpc } = await import('../arrow/record-batches.js');
  try {
    return decodeIpc(Buffer.from(stored, 'base64'), '').schema.fields;
  } catch {
    // The schema is optional, and the values are right without it.
    return [];
  }
}

const isZoned = (leaf: StoredType): boolean => leaf.kind === 'timestamp' && Boolean(leaf.zone);
const isLong = (leaf: StoredType): boolean => leaf.kind === 'integer' && leaf.bits === 64;

/** Gives the stored types of a file's fields the zones and durations of its footer. Returns notes. */
export async function addArrowDetails(
  fields: Field[],
  metadata: KeyValue[] | undefined,
  path: string,
): Promise<string[]> {
  const leaves = fields.flatMap(({ stored }) => leavesOf(stored));
  if (!leaves.some(([, leaf]) => isZoned(leaf) || isLong(leaf))) return [];
  const types = new Map((await arrowFields(metadata)).map(({ name, type }) => [name, type]));
  const notes: string[] = [];
  for (const { name, stored } of fields) {
    for (const [leaf, type] of stored ? withArrowTypes(stored, types.get(name)) : []) {
      if (isLong(leaf) && type.typeId === DURATION) Object.assign(leaf, { digits: 3 * type.unit });
      const zone = isZoned(leaf) && 'timezone' in type && type.timezone;
      if (!zone || zone === 'UTC') continue;
      if (zoneOffsets(zone)) Object.assign(leaf, { zone });
      else
        notes.push(
          `${path}: the column ${quoted(name)} has the unknown zone ${quoted(zone)}, and was read in UTC.`,
        );
    }
  }
  return notes;
}

/** Makes the footer's entry that gives the columns their zones and durations, if any has one. */
export async function arrowEntry(
  names: string[],
  types: StoredType[],
): Promise<KeyValue[] | undefined> {
  const needsEntry = ([, leaf]: [string, StoredType]): boolean =>
    leaf.kind === 'timestamp' ? (leaf.zone ?? 'UTC') !== 'UTC' : isLong(leaf) && 'digits' in leaf;
  if (!types.some((type) => leavesOf(type).some(needsEntry))) return undefined;
  const { emptyArrow } = await import('../arrow/to-arrow.js');
  return [{ key: KEY, value: Buffer.from(emptyArrow(names, types)).toString('base64') }];
}
