import type { Context } from '../../../rdd/index.js';
import { DataError, UsageError } from '../../../rdd/internal/common.js';
import type { EncodedBlock } from '../../column/encoded.js';
import { MissingValues } from '../../column/missing-values.js';
import type { Schema } from '../../column/schema.js';
import type { Source } from '../../column/source.js';
import { bytesOf, compact, slices, takeColumns } from '../../exec/blocks.js';
import { convertColumn, describeColumn } from './columns.js';
import { decodeIpc } from './record-batches.js';

const PARTITION_BYTES = 2 ** 24;
const LABEL = 'Arrow bytes';

function arrowToBlock(bytes: Uint8Array | ArrayBuffer): { block: EncodedBlock; schema: Schema } {
  try {
    const table = decodeIpc(new Uint8Array(bytes), LABEL);
    const schema = table.schema.fields.map((_, c) => describeColumn(table, c, false).field);
    const columns = schema.map((field, c) =>
      convertColumn(table, c, { field, verbatim: true }, new MissingValues(), LABEL),
    );
    return { block: { rows: table.numRows, columns }, schema };
  } catch (error) {
    if (error instanceof DataError) throw error;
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
  const { block, schema } = arrowToBlock(ipcBytes);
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
