// Values of decimal.js, big.js and Luxon as records, keys and zero values.
import { deepStrictEqual, ok } from 'node:assert';
import Big from 'big.js';
import Decimal from 'decimal.js';
import { DateTime, Duration, Interval } from 'luxon';
import { Context, registerCodec } from 'rdd-ts';

const Money = Decimal.clone({ precision: 4 });
registerCodec(Money, { encode: (money) => money.toString(), decode: (text) => new Money(text) });

await using sc = await Context.start({ progress: false, retries: 0 });
const tenths = sc.parallelize(['0.1', '0.10', '0.2'], 2).map((text) => new Decimal(text));
const total = await tenths.fold(new Decimal(0), (a, b) => a.plus(b));
console.log(total instanceof Decimal, total.toString(), await tenths.distinct().count());
console.log(
  (
    await sc
      .parallelize([new Money(1)])
      .map((one) => one.div(3))
      .first()
  ).toString(),
);

const start = DateTime.fromISO('2024-03-31T01:30', { zone: 'Europe/Rome', locale: 'it' });
const values = [
  new Decimal('-0'),
  new Decimal('1.00000000000000000000000000000001e-40'),
  new Big('123456789012345678901234567890.5'),
  start,
  start.setZone('UTC+5:45'),
  Duration.fromObject({ months: 1, hours: 1.5 }),
  Interval.after(start, { hours: 2 }),
  DateTime.fromISO('no time'),
];
const describe = (value: object) => [
  value.constructor,
  value.toLocaleString(),
  JSON.stringify(value),
];
const moved = await sc.parallelize(values, 1).repartition(1).collect();
deepStrictEqual(moved.map(describe), values.map(describe));
ok(start.equals(moved[3] as DateTime));
await sc.parallelize(values, 1).saveAsObjectFile(process.argv[2]);
deepStrictEqual(
  (await sc.objectFile<object>(process.argv[2]).collect()).map(describe),
  values.map(describe),
);
console.log(
  await sc
    .parallelize([start])
    .map((time) => time.plus({ hours: 1 }).toISO())
    .first(),
);
