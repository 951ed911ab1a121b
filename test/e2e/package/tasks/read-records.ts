// Reads what records.ts saved, in a program whose closures name none of the packages.
import 'big.js';
import 'decimal.js';
import 'luxon';
import { Context } from 'rdd-ts';

await using sc = await Context.start({ progress: false, retries: 0 });
console.log(
  (
    await sc
      .objectFile(process.argv[2])
      .map((value) => `${value}`)
      .collect()
  )[3],
);
