// Simulated meter readings: the records with text keys that the table and shuffle workloads read.
import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { Random } from '#mllib/linalg/random.js';
import { peerPython } from '../../scripts/python.js';
import { cachedFile } from './generate.js';

/** The size of a set of readings. The full one has 5 M rows of 200,000 meters. */
export interface ReadingsShape {
  rows: number;
  meters: number;
}

/** One reading. Ten more numbers, `x0` to `x9`, follow in the files. */
export interface Reading {
  site: string;
  meter: string;
  kwh: number;
  status: number;
}

const SITES = 100;
const TARIFFS = 12;
const EXTRA_NAMES = Array.from({ length: 10 }, (_, i) => `x${i}`);
const ALL_NAMES = ['site', 'meter', 'kwh', 'status', ...EXTRA_NAMES];
/** The text files have only this many of the columns. */
const TEXT_WIDTH = 6;
const CHUNK_ROWS = 16_384;
/** Up to this size the Parquet file is written without Python, which `--check` may not have. */
const TINY_ROWS = 20_000;

const meterName = (meter: number): string => `M${String(meter).padStart(7, '0')}`;
/** The tariff of a meter in `metersCsv`. */
export const tariffOf = (meter: string): string => `T${(Number(meter.slice(1)) * 7) % TARIFFS}`;

/** The first `width` cells of each reading, in no order of meter or site. */
function* cellRows({ rows, meters }: ReadingsShape, width: number): Generator<(string | number)[]> {
  // The extra numbers have their own stream, so that every file has the same first four columns.
  const [random, extra] = [new Random(17), new Random(18)];
  for (let row = 0; row < rows; row++) {
    const meter = random.int(meters);
    const kwh = random.int(100_000) / 1000;
    const cells = [`site-${meter % SITES}`, meterName(meter), kwh, random.int(5)];
    while (cells.length < width) cells.push(extra.int(10_000_000) / 10_000);
    yield cells;
  }
}

/** The readings themselves, for a reference answer. */
export function* readings(shape: ReadingsShape): Generator<Reading> {
  for (const [site, meter, kwh, status] of cellRows(shape, 4))
    yield { site, meter, kwh, status } as Reading;
}

function* lines<T>(items: Iterable<T>, line: (item: T) => string): Generator<string> {
  const chunk: string[] = [];
  for (const item of items)
    if (chunk.push(line(item)) === CHUNK_ROWS) yield `${chunk.splice(0).join('\n')}\n`;
  if (chunk.length > 0) yield `${chunk.join('\n')}\n`;
}

const nameOf = ({ rows, meters }: ReadingsShape): string => `readings-${rows}-${meters}`;

/** A CSV file with a header and the first `width` columns. */
export function readingsCsv(shape: ReadingsShape, width = TEXT_WIDTH): string {
  return cachedFile(`${nameOf(shape)}x${width}.csv`, function* () {
    yield `${ALL_NAMES.slice(0, width).join()}\n`;
    yield* lines(cellRows(shape, width), (cells) => cells.join());
  });
}

/** A JSON Lines file with six keys on each line. */
export function readingsJsonl(shape: ReadingsShape): string {
  return cachedFile(`${nameOf(shape)}.jsonl`, () =>
    lines(cellRows(shape, TEXT_WIDTH), ([site, meter, kwh, status, x0, x1]) =>
      JSON.stringify({ site, meter, kwh, status, x0, x1 }),
    ),
  );
}

const CSV_TO_PARQUET = `import duckdb, sys
duckdb.sql("set enable_progress_bar = false")
duckdb.read_csv(sys.argv[1]).write_parquet(sys.argv[2])`;

/** A Parquet file with all fourteen columns, which DuckDB writes with its defaults. */
export function readingsParquet(shape: ReadingsShape): string {
  return cachedFile(`${nameOf(shape)}.parquet`, function* () {
    if (shape.rows <= TINY_ROWS) {
      const rows = [...cellRows(shape, ALL_NAMES.length)];
      const columnData = ALL_NAMES.map((name, c) => ({ name, data: rows.map((row) => row[c]) }));
      yield new Uint8Array(parquetWriteBuffer({ columnData }));
      return;
    }
    const csv = readingsCsv(shape, ALL_NAMES.length);
    execFileSync(peerPython(), ['-c', CSV_TO_PARQUET, csv, `${csv}.parquet`]);
    yield readFileSync(`${csv}.parquet`);
    for (const path of [csv, `${csv}.parquet`]) rmSync(path);
  });
}

/** A CSV file with the `meter` and `tariff` of every meter. */
export function metersCsv(meters: number): string {
  return cachedFile(`meters-${meters}.csv`, function* () {
    yield 'meter,tariff\n';
    const names = Array.from({ length: meters }, (_, meter) => meterName(meter));
    yield* lines(names, (meter) => `${meter},${tariffOf(meter)}`);
  });
}
