// Simulated inputs, which only the driver can see.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Random } from '#mllib/linalg/random.js';

export function writeInputs(folder) {
  const random = new Random(1);
  const write = (name, header, count, line) => {
    const lines = Array.from({ length: count }, (_, i) => `${line(i)}\n`);
    writeFileSync(join(folder, name), header + lines.join(''));
    return join(folder, name);
  };
  const centres = Array.from({ length: 9 }, () => [0, 1, 2, 3].map(() => random.next()));
  return {
    pairs: write('pairs.txt', '', 40_000, (i) => {
      return `${Math.floor(random.next() * 20_000)} ${String(i).repeat(1 + (i % 40))}`;
    }),
    points: write('points.csv', 'a,b,c,d\n', 20_000, (i) =>
      centres[i % 9].map((mean) => (mean + 0.02 * random.normal()).toFixed(5)),
    ),
    hours: write('hours.csv', 'time,sun,cloud,power\n', 24 * 45, (hour) => {
      const sun = Math.max(0, Math.sin(((hour % 24) - 6) * (Math.PI / 12)));
      const cloud = random.next();
      const time = new Date(Date.UTC(2024, 0, 1, hour)).toISOString();
      return [time, sun, cloud, sun * (1 - 0.7 * cloud) + 0.02 * random.next()];
    }),
  };
}
