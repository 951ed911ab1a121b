// Simulated tables in the shapes of the H2O db-benchmark: its unsorted group-by table with K = 100
// and no missing values, and its four join tables.
import { Random } from '#mllib/linalg/random.js';
import { cachedFile } from './generate.js';

/** One row of any of the tables. */
export type H2oRow = Record<string, string | number>;

const K = 100;
const LINES_PER_CHUNK = 8192;

const padded = (id: number, digits: number): string => `id${String(id).padStart(digits, '0')}`;
const measurement = (random: Random): number => random.int(1e8) / 1e6;

/** The rows of the group-by table. */
export function* groupRows(rows: number): Generator<H2oRow> {
  const random = new Random(31);
  const upTo = (most: number): number => 1 + random.int(Math.ceil(most));
  for (let i = 0; i < rows; i++) {
    yield {
      id1: padded(upTo(K), 3),
      id2: padded(upTo(K), 3),
      id3: padded(upTo(rows / K), 10),
      id4: upTo(K),
      id5: upTo(K),
      id6: upTo(rows / K),
      v1: upTo(5),
      v2: upTo(15),
      v3: measurement(random),
    };
  }
}

/** The join tables. `x` is joined to each of the others. */
export const JOIN_TABLES = ['x', 'small', 'medium', 'big'] as const;

/** The name of a join table. */
export type JoinTable = (typeof JOIN_TABLES)[number];

/** The rows of a join table. Nine keys in ten are on both sides, and a table's last key is unique. */
export function* joinRows(table: JoinTable, rows: number): Generator<H2oRow> {
  const counts = [rows / 1e6, rows / 1e3, rows].map((count) => Math.max(10, Math.round(count)));
  const width = { x: 3, small: 1, medium: 2, big: 3 }[table];
  const random = new Random(32, JOIN_TABLES.indexOf(table));
  const keys = counts.slice(0, width).map((count, k) => {
    const own = Int32Array.from({ length: count }, (_, i) =>
      table === 'x' || i < 0.9 * count ? i + 1 : i + 1 + count,
    );
    return k === width - 1 ? random.shuffle(own) : own;
  });
  for (let i = 0; i < counts[width - 1]; i++) {
    const row: H2oRow = {};
    const ids = keys.map((own, k) => own[k === width - 1 ? i : random.int(own.length)]);
    for (const [k, id] of ids.entries()) row[['id1', 'id2', 'id3'][k]] = id;
    for (const [k, id] of ids.entries()) row[['id4', 'id5', 'id6'][k]] = `id${id}`;
    row[table === 'x' ? 'v1' : 'v2'] = measurement(random);
    yield row;
  }
}

/** The path of a CSV file of these rows, which is written unless it exists. */
export function h2oCsv(name: string, rows: () => Iterable<H2oRow>): string {
  return cachedFile(`h2o-${name}.csv`, function* () {
    let lines: string[] | undefined;
    for (const row of rows()) {
      lines ??= [Object.keys(row).join()];
      if (lines.push(Object.values(row).join()) >= LINES_PER_CHUNK)
        yield `${lines.splice(0).join('\n')}\n`;
    }
    if (lines?.length) yield `${lines.join('\n')}\n`;
  });
}
