import type { Context } from '../../../rdd/index.js';
import { DataError, UsageError, warn, warnOnce } from '../../../rdd/internal/common.js';
import { CellChanges } from '../../column/cell-changes.js';
import type { EncodedBlock } from '../../column/encoded.js';
import { MissingValues } from '../../column/missing-values.js';
import { columnIndex, type Schema } from '../../column/schema.js';
import type { Source } from '../../column/source.js';
import { takeColumns } from '../../exec/blocks.js';
import { bytesOf, compact, slices } from '../../exec/rebatch.js';
import { columnType, convertColumn, describeColumn } from './columns.js';
import { decodeIpc } from './record-batches.js';

const PARTITION_BYTES = 2 ** 24;
const LABEL = 'Arrow bytes';

function checkJson(name: string, cells: Iterable<unknown>): void {
  try {
    for (const cell of cells) JSON.parse(cell as string);
  } catch {
    throw new DataError(
      `The column "${name}" holds text that is not JSON. Declare it as 'string'.`,
    );
  }
}

/** Decodes Arrow IPC. With `wanted`, it takes just those columns, by name, as those types. */
export function arrowToBlock(
  bytes: Uint8Array | ArrayBuffer,
  wanted?: Schema,
  changes = new CellChanges([], (_, note) => warnOnce(note)),
): { block: EncodedBlock; schema: Schema } {
  try {
    const table = decodeIpc(new Uint8Array(bytes), LABEL);
    const { fields } = table.schema;
    const schema = wanted ?? fields.map((_, c) => describeColumn(table, c, false).field);
    const columns = schema.map((field, i) => {
      const c = wanted ? columnIndex(fields, field.name) : i;
      // A json column without a nested type goes out as its text, so text comes back as JSON.
      const isJsonText = field.type === 'json' && columnType(fields[c]).kind === 'string';
      if (isJsonText) checkJson(field.name, table.getChildAt(c));
      const read = isJsonText ? { name: field.name, type: 'string' as const } : field;
      return convertColumn(
        table,
        c,
        { field: read, verbatim: true },
        new MissingValues(),
        changes,
        LABEL,
      );
    });
    return { block: { rows: table.numRows, columns }, schema };
  } catch (error) {
    if (error instanceof DataError || error instanceof UsageError) throw error;
    throw new DataError(
      `These bytes cannot be read as Arrow IPC: ${(error as Error).message}. They must be a whole stream or file.`,
    );
  }
}

/** Decodes Arrow's IPC stream or file format, and sends the workers only the columns that they use. */
export function arrowSource(sc: Context, ipcBytes: Uint8Array | ArrayBuffer): Source {
  if (
    typeof sc?.parallelize !== 'function' ||
    !(ipcBytes instanceof Uint8Array || ipcBytes instanceof ArrayBuffer)
  ) {
    throw new UsageError('fromArrow takes a context and the bytes of Arrow IPC, as a Uint8Array.');
  }
  const changes = new CellChanges([], (_, note) => warn(sc, note));
  const { block, schema } = arrowToBlock(ipcBytes, undefined, changes);
  for (const [c, { name }] of schema.entries()) changes.watchTimes(block.columns[c], name);
  const blocks = Array.from(slices(block), compact);
  const bytes = blocks.reduce((sum, own) => sum + bytesOf(own), 0);
  const partitions = Math.max(1, Math.ceil(bytes / PARTITION_BYTES));
  const scan: Source['scan'] = ({ columns }) =>
    sc.parallelize(
      blocks.map((own) => takeColumns(own, columns)),
      partitions,
    );
  return { schema, label: LABEL, bytes, scan };
}
