// Turns a day's click events into sessions, and appends them to a Parquet folder with a part for each day.
// Each line of the input is like
//   {"id": 7, "user": {"id": "u1"}, "time": "2024-05-01T10:00:00Z", "items": [{"price": 2.5}]}
//   npx rdd run examples/sessions.ts clicks.jsonl sessions/
import { Context } from 'rdd-ts';
import { readTable } from 'rdd-ts/table';

interface Click {
  id: number;
  user: { id: string };
  time: Date;
  items: { price: number }[] | null;
}

const LONGEST_PAUSE_MS = 30 * 60_000;
const [input, output] = process.argv.slice(2);

await using sc = await Context.start();
const schema = { id: 'number', user: 'json', time: 'time', items: 'json' } as const;
// An event may have been delivered twice.
const clicks = (await readTable<Click>(sc, input, { strict: true, schema })).dropDuplicates('id');

const spending = clicks
  .explode('items')
  .withColumn('price', (row) => row.items.price)
  .groupBy('id')
  .agg({ spent: ['sum', 'price'] });

const byVisitor = { by: 'visitor', orderBy: ['time'] } as const;
const sessions = clicks
  .withColumn('visitor', (row) => row.user.id, 'string')
  .join(spending, { on: 'id', how: 'left' })
  .window(byVisitor)
  .with({ before: ['lag', 'time'] })
  .withColumn('starts', ({ time, before }) =>
    before && +time - +before <= LONGEST_PAUSE_MS ? 0 : 1,
  )
  .window(byVisitor)
  .with({ session: ['sum', 'starts'] })
  .groupBy('visitor', 'session')
  .agg({ start: ['min', 'time'], end: ['max', 'time'], clicks: ['count'], spent: ['sum', 'spent'] })
  .withColumn('day', (row) => row.start.toISOString().slice(0, 10), 'string');

await sessions.writeParquet(output, { partitionBy: ['day'], mode: 'append' });
