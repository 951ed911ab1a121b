// The whole of a user's first program, as peers/python/first_result.py is of a PySpark user's.
import { Context } from 'rdd-ts';

const sc = await Context.start();
const sum = await sc
  .range(0, 1000, 1, 2)
  .map((x) => x * 2)
  .reduce((a, b) => a + b);
console.log(JSON.stringify({ sum }));
await sc.stop();
