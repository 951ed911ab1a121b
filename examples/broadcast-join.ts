// Joins many simulated orders with a small table of products. The table goes to each worker once,
// so the orders are never shuffled: only the totals are.
//   npx rdd run examples/broadcast-join.ts 10000000
import { Context } from 'rdd-ts';

interface Product {
  category: string;
  cents: number;
}

const count = Number(process.argv[2] ?? 1_000_000);

await using sc = await Context.start();

const products = sc.broadcast(
  new Map<number, Product>([
    [0, { category: 'drinks', cents: 250 }],
    [1, { category: 'drinks', cents: 320 }],
    [2, { category: 'bread', cents: 180 }],
    [3, { category: 'fruit', cents: 90 }],
  ]),
);
const unknown = sc.accumulator(0);
const orders = sc.range(0, count).map((id) => ({ productId: id % 5, quantity: 1 + (id % 3) }));

const revenue = await orders
  .flatMap(({ productId, quantity }) => {
    const product = products.value.get(productId);
    if (product) return [[product.category, product.cents * quantity]];
    unknown.add(1);
    return [];
  })
  .reduceByKey((a, b) => a + b)
  .sortByKey()
  .collect();

for (const [category, cents] of revenue) console.log(`${category}\t${(cents / 100).toFixed(2)}`);
console.log(`${unknown.value} orders of an unknown product`);
