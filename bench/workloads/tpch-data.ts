// TPC-H's tables as Parquet files. tpchgen-cli writes them, but for the tiny simulated ones.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { Random } from '#mllib/linalg/random.js';
import { peerPython } from '../../scripts/python.js';
import { cachePath } from '../harness/folders.js';
import type { TpchRows, TpchTable } from './tpch-schema.js';

/** At this scale factor the tables are simulated, because `--check` may not have Python. */
export const SIMULATED_SCALE = 0.001;

export type TpchArrays = { [Name in TpchTable]: TpchRows[Name][] };

const REGIONS = ['EUROPE', 'AMERICA', 'ASIA', 'MIDDLE EAST'];
const NATIONS = {
  FRANCE: 0,
  GERMANY: 0,
  BRAZIL: 1,
  CANADA: 1,
  CHINA: 2,
  JAPAN: 2,
  'SAUDI ARABIA': 3,
};
const DAY = 86_400_000;

/** Each column has few values, mostly those that the queries ask for, so that no answer is empty. */
export function simulatedTables(): TpchArrays {
  const random = new Random(41);
  const pick = <T>(...values: T[]): T => values[random.int(values.length)];
  const money = (): number => (random.int(1e6) - 1e5) / 100;
  const later = (date: Date, most: number): Date => new Date(+date + (1 + random.int(most)) * DAY);
  const rows = <T>(count: number, row: (key: number) => T): T[] =>
    Array.from({ length: count }, (_, key) => row(key));
  const phone = (): string => `${10 + random.int(25)}-${random.int(1e6)}`;
  const nation = Object.entries(NATIONS).map(([n_name, n_regionkey], n_nationkey) => ({
    n_nationkey,
    n_name,
    n_regionkey,
  }));
  const supplier = rows(40, (key) => ({
    s_suppkey: key,
    s_name: `Supplier ${key}`,
    s_address: `${key} Mill Lane`,
    s_nationkey: key % nation.length,
    s_phone: phone(),
    s_acctbal: money(),
    s_comment: pick('prompt', 'Complaints of a Customer', 'Customer has Complaints'),
  }));
  const customer = rows(300, (key) => ({
    c_custkey: key,
    c_name: `Customer ${key}`,
    c_address: `${key} High Street`,
    c_nationkey: random.int(nation.length),
    c_phone: phone(),
    c_acctbal: money(),
    c_mktsegment: pick('BUILDING', 'MACHINERY'),
    c_comment: pick('new', 'loyal'),
  }));
  const part = rows(300, (key) => ({
    p_partkey: key,
    p_name: pick('forest green', 'forest red', 'pale green lace', 'dark forest'),
    p_mfgr: pick('Manufacturer#1', 'Manufacturer#2'),
    p_brand: pick('Brand#12', 'Brand#23', 'Brand#34', 'Brand#45'),
    p_type: pick('ECONOMY ANODIZED STEEL', 'PROMO PLATED BRASS', 'MEDIUM POLISHED TIN'),
    p_size: pick(3, 5, 9, 15, 23),
    p_container: pick('SM CASE', 'MED BOX', 'LG PACK'),
  }));
  const partsupp = rows(4 * part.length, (key) => ({
    ps_partkey: key >> 2,
    ps_suppkey: (11 * key) % supplier.length,
    ps_availqty: 1 + Math.floor(100 / (1 + random.int(100))) ** 2,
    ps_supplycost: (100 + random.int(1e5)) / 100,
  }));
  const orders = rows(2000, (key) => ({
    o_orderkey: key,
    o_custkey: random.int(0.7 * customer.length),
    o_orderstatus: pick('F', 'O'),
    o_totalprice: money(),
    o_orderdate: later(new Date('1993-01-01'), 2040),
    o_orderpriority: pick('1-URGENT', '2-HIGH', '5-LOW'),
    o_shippriority: 0,
    o_comment: pick('none', 'special gift requests', 'requests nothing special'),
  }));
  const lineitem = orders.flatMap(({ o_orderkey, o_orderdate }) =>
    rows(1 + random.int(9), () => {
      const offer = partsupp[random.int(partsupp.length)];
      const l_shipdate = later(o_orderdate, 120);
      return {
        l_orderkey: o_orderkey,
        l_partkey: offer.ps_partkey,
        l_suppkey: offer.ps_suppkey,
        l_quantity: 1 + random.int(50),
        l_extendedprice: (1e5 + random.int(1e7)) / 100,
        l_discount: random.int(11) / 100,
        l_tax: random.int(9) / 100,
        l_returnflag: pick('A', 'N', 'R'),
        l_linestatus: pick('F', 'O'),
        l_shipdate,
        l_commitdate: later(o_orderdate, 120),
        l_receiptdate: later(l_shipdate, 30),
        l_shipinstruct: pick('DELIVER IN PERSON', 'NONE'),
        l_shipmode: pick('AIR', 'MAIL', 'SHIP', 'RAIL'),
      };
    }),
  );
  const region = REGIONS.map((r_name, r_regionkey) => ({ r_regionkey, r_name }));
  return { region, nation, supplier, customer, part, partsupp, orders, lineitem };
}

function writeSimulated(folder: string): void {
  for (const [table, rows] of Object.entries<Record<string, unknown>[]>(simulatedTables())) {
    const names = Object.keys(rows[0]);
    const columnData = names.map((name) => ({ name, data: rows.map((row) => row[name]) }));
    const bytes = new Uint8Array(parquetWriteBuffer({ columnData }));
    writeFileSync(join(folder, `${table}.parquet`), bytes);
  }
}

/** The folder with a file TABLE.parquet for each table, which is written unless it exists. */
export function tpchFolder(scale: number): string {
  const folder = cachePath('inputs', `tpch-${scale}`);
  if (existsSync(folder)) return folder;
  const partial = `${folder}.partial`;
  rmSync(partial, { recursive: true, force: true });
  mkdirSync(partial, { recursive: true });
  if (scale === SIMULATED_SCALE) writeSimulated(partial);
  else {
    const args = ['parquet', '--quiet', `--scale-factor=${scale}`, `--output-dir=${partial}`];
    execFileSync(join(dirname(peerPython()), 'tpchgen-cli'), args, { stdio: ['ignore', 2, 2] });
  }
  renameSync(partial, folder);
  return folder;
}
