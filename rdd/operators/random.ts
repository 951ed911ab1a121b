import { hashKey } from '../codec/keys.js';

/**
 * Makes a generator (sfc32) of uniform numbers in [0, 1). `seed` and `stream` are hashed together,
 * so that neither neighbouring seeds nor neighbouring partitions share a sequence.
 */
export function randomStream(seed: number, stream: number): () => number {
  let a = hashKey(seed);
  let b = hashKey([stream, seed]);
  let c = hashKey(stream);
  let counter = 1;
  const next = (): number => {
    const result = (a + b + counter++) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + result) | 0;
    return result >>> 0;
  };
  for (let i = 0; i < 16; i++) next();
  return () => (next() * 2 ** 21 + (next() >>> 11)) / 2 ** 53;
}

/** Draws from a Poisson distribution by adding exponential waiting times, in about `mean` steps. */
export function poisson(mean: number, random: () => number): number {
  let count = 0;
  const wait = (): number => -Math.log(1 - random());
  for (let time = wait(); time < mean; time += wait()) count++;
  return count;
}
