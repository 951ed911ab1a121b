// The files that any page's samples may assume. All are simulated.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Random } from '../../mllib/linalg/random.js';

const WORDS = 'the a sun wind cloud plant power grid hour day forecast cluster of and in'.split(
  ' ',
);
const REGIONS = ['north', 'south', 'east'];

const lines = (count: number, line: (i: number) => string): string =>
  Array.from({ length: count }, (_, i) => `${line(i)}\n`).join('');

function plants(random: Random): string {
  const days = 100;
  let cloud = 0.5;
  const rows = lines(3 * days * 24, (i) => {
    const [hours, plant] = [Math.floor(i / 3), i % 3];
    cloud = Math.min(1, Math.max(0, cloud + (random.next() - 0.5) / 5));
    const sun = Math.max(0, Math.sin((((hours % 24) - 6) * Math.PI) / 12));
    const irradiance = 900 * sun * (1 - 0.7 * cloud);
    const temperature = 8 + 14 * sun + 3 * random.next();
    const power =
      irradiance *
      (0.8 + 0.2 * plant) *
      (1 - 0.004 * (temperature - 25)) *
      (0.95 + 0.1 * random.next());
    const time = new Date(Date.UTC(2024, 2, 1, hours)).toISOString().slice(0, 16);
    const target = hours < (days - 1) * 24 ? power.toFixed(1) : '';
    return [
      time,
      REGIONS[plant],
      irradiance.toFixed(1),
      temperature.toFixed(1),
      cloud.toFixed(2),
      target,
    ].join();
  });
  return `time,plant,irradiance,temperature,cloud,power\n${rows}`;
}

/** Writes books/*.txt, customers.csv, points.csv and plants.csv into a folder. */
export function writeInputs(folder: string): void {
  const random = new Random(1);
  const upTo = (limit: number): number => Math.floor(random.next() * limit);
  const near = (centre: number): string => (centre + random.next() - random.next()).toFixed(3);
  const book = (): string =>
    lines(200, () =>
      Array.from({ length: 8 }, () => WORDS[upTo(1 + upTo(WORDS.length))]).join(' '),
    );
  const customer = (i: number): string =>
    [
      i + 1,
      25_000 + 45_000 * (i % 2) + upTo(15_000),
      upTo(2) + 2 * (i % 2),
      20 + upTo(50),
      REGIONS[upTo(3)],
    ].join();
  const files = {
    'books/one.txt': book(),
    'books/two.txt': book(),
    'customers.csv': `id,income,children,age,region\n${lines(200, customer)}`,
    'points.csv': `x,y\n${lines(600, (i) => `${near(1 + 5 * (i % 3))},${near(i % 3 === 1 ? 1 : 6)}`)}`,
    'plants.csv': plants(random),
  };
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}
