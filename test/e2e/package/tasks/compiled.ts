// Compiled by tsc to CommonJS for ES2021, where #private members become WeakMaps.
import relativeTime from 'dayjs/plugin/relativeTime.js';
import { Context } from 'rdd-ts';
import { z } from 'zod';
import { same } from './compare.js';
import { dayjs } from './plugins.js';
import { Tree } from './schemas.js';

class Tally {
  static #made = 0;
  #total = 0;
  #double(n: number): number {
    return 2 * n;
  }
  add(n: number): number {
    this.#total += this.#double(n) + Tally.#made;
    return this.#total;
  }
}
export enum Kind {
  Solar = 'solar',
}
enum Unit {
  Watt = 'W',
}
export const Plant = z.object({ kind: z.enum(Kind), unit: z.enum(Unit), tree: Tree.optional() });

async function main(): Promise<void> {
  dayjs.extend(relativeTime);
  await using sc = await Context.start({ progress: false, retries: 0 });
  await same(sc, '#private', (n) => new Tally().add(n), 2);
  await same(sc, 'schemas', (row) => [Plant.parse(row), Tree.safeParse(row).success], {
    kind: 'solar',
    unit: 'W',
  });
  await same(sc, 'plug-ins', (time) => dayjs.tz(time).locale('de').format('MMMM Z'), '2024-03-03');
}
void main();
