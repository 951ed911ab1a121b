// Opens and decodes one Parquet file with hyparquet.
import { type AsyncBuffer, type FileMetaData, parquetMetadataAsync, parquetRead } from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { DataError } from '../../../core/errors.js';
import { randomAccess, type TableFile } from '../scan/file-bytes.js';

function bufferOf(file: TableFile): AsyncBuffer {
  const { size, read } = randomAccess(file);
  return {
    byteLength: size,
    slice: (start, end = size) => new Uint8Array(read(start, end)).buffer,
  };
}

function asDataError(file: TableFile, error: unknown): unknown {
  // The engine's own errors, such as a lost driver, say nothing about the file.
  if (
    !(error instanceof Error) ||
    !/^(Type|Range|Runtime|Syntax)?Error$/.test(error.name) ||
    'code' in error
  )
    return error;
  return new DataError(
    `${file.path} is damaged or is not Parquet that can be read (${error.message}). Write or copy it again.`,
  );
}

/** A Parquet file whose footer has been read. */
export interface ParquetFile {
  metadata: FileMetaData;
  /** The values of some columns in a range of rows. */
  read(names: string[], rowStart: number, rowEnd: number): Promise<unknown[][]>;
}

/** Reads a file's footer. A decoding error, now or in `read`, becomes a DataError. */
export async function openParquet(input: TableFile): Promise<ParquetFile> {
  const file = bufferOf(input);
  const fail = (error: unknown): never => {
    throw asDataError(input, error);
  };
  const metadata = await parquetMetadataAsync(file).catch(fail);
  const read: ParquetFile['read'] = async (columns, rowStart, rowEnd) => {
    const found = new Map(
      columns.map((name) => [name, { values: new Array(rowEnd - rowStart), count: 0 }]),
    );
    await parquetRead({
      ...{ file, metadata, compressors, columns, rowStart, rowEnd },
      onChunk({ columnName, columnData, rowStart: first }) {
        const column = found.get(columnName);
        const end = Math.min(rowEnd, first + columnData.length);
        for (let row = Math.max(first, rowStart); column && row < end; row++, column.count++) {
          column.values[row - rowStart] = columnData[row - first];
        }
      },
    }).catch(fail);
    return [...found].map(([name, { values, count }]) =>
      count === values.length ? values : fail(new Error(`the column ${name} lacks rows`)),
    );
  };
  return { metadata, read };
}
