import { isDeepStrictEqual } from 'node:util';
import { gzipSync } from 'node:zlib';
import type { InputFile, RDD } from '../../../rdd/index.js';
import type { Block } from '../../column/block.js';
import type { Schema } from '../../column/schema.js';
import type { StoredType } from '../../column/stored-type.js';
import { mergeSurveys, surveyedType, type TimeSurvey } from '../../column/time-survey.js';

/** How text is written. Only `gzip` applies to JSON Lines. */
export interface TextStyle {
  gzip: boolean;
  delimiter: string;
  header: boolean;
  escape: '"' | '\\';
  escapeFormulas: boolean;
  /** Whether lines end in CRLF, as they do after such lines, and in a table that `csvLines` refuses otherwise. */
  crlf?: boolean;
}

/** The message with which `csvLines` asks for the table to be written again with `crlf`. */
export const NEEDS_CRLF = 'A row has no value but an empty text.';

/** For each column of times that had no stored type, what a file's values showed and the type that it used. */
export type FileTimes = { name: string; survey: TimeSurvey; used: StoredType }[];

/** A format of lines, whose blocks can be formatted apart and then joined. */
export interface TextFormat {
  extension: string;
  header(schema: Schema, style: TextStyle): string;
  lines(block: Block, schema: Schema, style: TextStyle): string;
  /** Returns blocks that fail on a value which would be misread beside the rows of `old`. */
  beside?(blocks: RDD<Block>, layout: PartLayout, old: InputFile): Promise<RDD<Block>>;
}

/** A format in which one encoder has to see a file's blocks in order. */
export interface BinaryFormat {
  extension: string;
  encode(
    blocks: Iterable<Block> | AsyncIterable<Block>,
    schema: Schema,
    times: FileTimes,
  ): AsyncIterable<Uint8Array>;
}

/** How a table is written. Its functions run on the workers, so they must be a module's exports. */
export type FileFormat = TextFormat | BinaryFormat;

/** How the parts of a folder are laid out. `keys` are the positions of the `partitionBy` columns. */
export interface PartLayout {
  schema: Schema;
  format: FileFormat;
  style: TextStyle;
  keys: number[];
  /** The names of the folders that exist, by their parent and value. */
  spellings?: Map<string, string[]>;
}

/** Encodes text as UTF-8, gzipped on request. Concatenated gzip members are a valid file. */
export function textBytes(text: string, gzip: boolean): Uint8Array {
  return gzip ? gzipSync(text) : Buffer.from(text);
}

/** Yields the bytes of one whole file. */
export async function* fileBytes(
  blocks: Iterable<Block>,
  schema: Schema,
  format: FileFormat,
  style: TextStyle,
  times: FileTimes,
): AsyncGenerator<Uint8Array> {
  if ('encode' in format) return yield* format.encode(blocks, schema, times);
  yield textBytes(format.header(schema, style), style.gzip);
  for (const block of blocks) yield textBytes(format.lines(block, schema, style), style.gzip);
}

/**
 * Returns the schema with which some files must be written again, or undefined if each used the one
 * type that suits the times of all.
 */
export function settledSchema(schema: Schema, times: FileTimes): Schema | undefined {
  let isSettled = true;
  const settled = schema.map((field) => {
    const own = times.filter(({ name }) => name === field.name);
    if (own.length === 0) return field;
    const stored = surveyedType(own.map(({ survey }) => survey).reduce(mergeSurveys));
    isSettled &&= own.every(({ used }) => isDeepStrictEqual(used, stored));
    return { ...field, stored };
  });
  return isSettled ? undefined : settled;
}
