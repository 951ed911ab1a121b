import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import { BLOCK_TEXT_BYTES, type Block, type Column } from '../../column/block.js';
import { physicalValues, writtenType } from '../../column/physical-values.js';
import { valuesPerRow } from '../../column/rows.js';
import type { Schema } from '../../column/schema.js';
import { leavesOf, type StoredType } from '../../column/stored-type.js';
import { emptySurvey, surveyedType, surveyTimes } from '../../column/time-survey.js';
import { isPlainObject } from '../../column/typed-values.js';
import { slice } from '../../exec/blocks.js';
import type { BinaryFormat, FileTimes } from '../output/file-format.js';
import { elementsOf, parquetType, type SchemaElement } from './elements.js';
import { arrowEntry } from './zones.js';

/** The number of values in a row group. A writer holds one group in memory at a time. */
const GROUP_CELLS = 2 ** 20;
/** A row group of long texts ends early, once they are this long. */
const GROUP_TEXT = 2 * BLOCK_TEXT_BYTES;

function rootOf(schema: Schema, types: StoredType[], forValues: boolean): SchemaElement[] {
  return [
    { name: 'root', num_children: schema.length },
    ...schema.flatMap(({ name }, c) => elementsOf(name, types[c], forValues)),
  ];
}

/** Gives the footer the final types. It is written last, when the offsets of all times have been seen. */
function setTypes(parquet: ParquetWriter, schema: Schema, types: StoredType[]): void {
  parquet.schema = rootOf(schema, types, false);
  const leaves = parquet.schema.filter(({ type }) => type);
  for (const { columns } of parquet.row_groups) {
    for (const [i, { meta_data: chunk }] of columns.entries()) {
      const { type, converted_type: converted } = leaves[i];
      // Parquet defines no order for INT96 and INTERVAL, so their bounds must not be stored.
      if (chunk && (type === 'INT96' || converted === 'INTERVAL'))
        Object.assign(chunk, { type, statistics: undefined });
    }
  }
}

function holdsNegativeZero(value: unknown): boolean {
  if (Array.isArray(value)) return value.some(holdsNegativeZero);
  return isPlainObject(value) ? Object.values(value).some(holdsNegativeZero) : Object.is(value, -0);
}

/** Encodes blocks as one Parquet file, a row group at a time. */
export async function* parquetBytes(
  blocks: Iterable<Block> | AsyncIterable<Block>,
  schema: Schema,
  times: FileTimes,
): AsyncGenerator<Uint8Array> {
  const types = schema.map((field) => parquetType(writtenType(field)));
  const surveys = types.map((type) =>
    type.kind === 'text time' ? emptySurvey(type.digits) : undefined,
  );
  const hasFloats = types.map((type) => leavesOf(type).some(([, { kind }]) => kind === 'float'));
  const writer = new ByteWriter();
  const parquet = new ParquetWriter({ writer, schema: rootOf(schema, types, true) });
  const groupRows = Math.ceil(GROUP_CELLS / Math.max(1, valuesPerRow(schema)));
  let held: unknown[][][] = schema.map(() => []);
  let [heldRows, heldText] = [0, 0];
  const written = (): Uint8Array => {
    const bytes = writer.getBytes().slice();
    writer.index = 0;
    return bytes;
  };
  const writeGroup = (): void => {
    const columnData = schema.map(({ name }, c) => {
      const data = ([] as unknown[]).concat(...held[c]);
      // The library's dictionary would give 0 and -0 one entry.
      const isPlain = hasFloats[c] && holdsNegativeZero(data);
      return { name, data, ...(isPlain && { encoding: 'PLAIN' as const }) };
    });
    void parquet.write({ columnData, rowGroupSize: groupRows });
    held = schema.map(() => []);
    heldRows = heldText = 0;
  };
  for await (const block of blocks) {
    const texts = block.columns.filter((column) => column.type === 'string');
    for (let from = 0, to = 0; from < block.rows; from = to) {
      for (; to < block.rows && heldRows < groupRows && heldText < GROUP_TEXT; to++, heldRows++)
        for (const { values } of texts) heldText += values[to]?.length ?? 0;
      for (const [c, column] of (slice(block, from, to).columns as Column[]).entries()) {
        const survey = surveys[c];
        if (survey && column.type === 'time') surveyTimes(survey, column);
        const values = physicalValues(schema[c].name, types[c], column, to - from);
        // Many small pieces are joined, since a call takes only so many arguments.
        if (held[c].push(values) > 1000) held[c] = [held[c].flat()];
      }
      if (heldRows < groupRows && heldText < GROUP_TEXT) continue;
      writeGroup();
      yield written();
    }
  }
  writeGroup();
  const final = types.map((type, c) => {
    const survey = surveys[c];
    if (!survey || type.kind !== 'text time') return type;
    const used = surveyedType({ ...survey, digits: type.digits });
    times.push({ name: schema[c].name, survey, used });
    return used;
  });
  setTypes(parquet, schema, final);
  parquet.kvMetadata = await arrowEntry(
    schema.map(({ name }) => name),
    final,
  );
  await parquet.finish();
  yield written();
}

/** Parquet with Snappy. */
export const PARQUET: BinaryFormat = { extension: 'parquet', encode: parquetBytes };
