import { deepStrictEqual } from 'node:assert';
import type { Context } from 'rdd-ts';

/** Checks that a function gives in a task what it gives on the driver, and prints the name. */
export async function same<T, U>(
  sc: Context,
  name: string,
  fn: (input: T) => U,
  input: T,
): Promise<void> {
  const [inTask] = await sc
    .parallelize([input], 1)
    .mapAsync(async (each) => fn(each))
    .collect();
  deepStrictEqual(inTask, await fn(input), name);
  console.log(name);
}
