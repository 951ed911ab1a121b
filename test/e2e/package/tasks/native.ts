// Packages with a native addon, WebAssembly or data files.
import { DuckDBInstance } from '@duckdb/node-api';
import Database from 'better-sqlite3';
import { Context } from 'rdd-ts';
import sharp from 'sharp';
import { get_encoding } from 'tiktoken';
import { same } from './compare.js';

const encoding = get_encoding('gpt2');

await using sc = await Context.start({ progress: false, retries: 0 });
const db = sc.lazy(
  () => new Database(':memory:'),
  (opened) => opened.close(),
);
const duck = sc.lazy(async () => (await DuckDBInstance.create()).connect());
await same(sc, 'better-sqlite3', (n) => db.value.prepare('select ? * 2 as n').get(n), 21);
await same(sc, 'tiktoken', (text) => encoding.encode(text), 'solar power');
await same(sc, 'in a task', (text) => get_encoding('gpt2').encode(text), 'solar power');
await same(
  sc,
  'sharp',
  (width) =>
    sharp({ create: { width, height: 2, channels: 3, background: 'red' } })
      .png()
      .toBuffer(),
  3,
);
await same(
  sc,
  'DuckDB',
  async (n) =>
    (await (await duck.value).runAndReadAll(`select sum(range) from range(${n})`)).getRows(),
  10,
);
