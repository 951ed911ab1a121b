// Top-level objects that cannot be copied.
import { match, throws } from 'node:assert';
import Ajv from 'ajv';
import { getEncoding } from 'js-tiktoken';
import pino from 'pino';
import { Context } from 'rdd-ts';
import winston from 'winston';
import { z } from 'zod';
import { same } from './compare.js';
import { Tree } from './schemas.js';

let least = 1;
enum Kind {
  Solar = 'solar',
}
const Id = z.number().refine((id) => id >= least);
const Row = z.object({ id: Id, kind: z.enum(Kind).default(Kind.Solar), key: z.uuid().optional() });
const validate = new Ajv().compile({ type: 'integer' });
const money = new Intl.NumberFormat('de-DE', { style: 'currency', currency: 'EUR' });
const { compare } = new Intl.Collator('de', { numeric: true });
const decoder = new TextDecoder('windows-1252');
const logger = pino({ base: null, timestamp: false });
const direct = pino({ base: null, timestamp: false }, pino.destination(1));
const journal = winston.createLogger({ transports: [new winston.transports.Console()] });
const tokeniser = getEncoding('gpt2');
const changed = pino();
changed.level = 'error';

await using sc = await Context.start({ progress: false, retries: 0 });
await same(sc, 'schema', (row) => Row.parse(row), { id: 1 });
least = 2;
await same(sc, 'refinement', (row) => Row.safeParse(row).success, { id: 1 });
await same(sc, 'imported schema', (trees) => trees.map((tree) => Tree.safeParse(tree).success), [
  { name: 'a', children: [{ name: 'b' }] },
  { name: 'a', children: [{ name: 'too long' }] },
]);
await same(sc, 'validator', (values) => values.map((value) => validate(value)), [1, 1.5]);
await same(sc, 'Intl', (n) => [money.format(n), compare('a10', 'a9')], 1234.5);
await same(sc, 'TextDecoder', (bytes) => decoder.decode(bytes), Uint8Array.of(0xe4));
await same(sc, 'tokeniser', (text) => tokeniser.encode(text), 'solar power');
await sc.parallelize([1], 1).foreach(() => {
  logger.info('pino');
  direct.info('descriptor');
  journal.info('winston');
});
throws(
  () => sc.range(1).map(() => changed.info('lost')),
  ({ message }: Error) => !match(message, /^changed, .*may be changed at rebuilt.ts:\d+.*sc\.lazy/),
);
