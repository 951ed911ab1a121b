import test from 'ava';
import { nearestCentres } from '#mllib/linalg/nearest.js';
import { Random } from '#mllib/linalg/random.js';
import { squaredDistance } from '#mllib/linalg/rows.js';

const SHAPES = {
  normal: (random) => random.normal(),
  'a lattice, full of ties': (random) => random.int(3),
  'far from the origin': (random) => 1e9 + random.int(1000) / 8,
  'with outliers': (random) => (random.int(200) === 0 ? 1e7 : 1) * random.normal(),
  'near ties': (random) => random.int(2) + 1e-9 * random.normal(),
  tiny: (random) => 1e-150 * random.normal(),
  huge: (random) => 1e139 * random.normal(),
};

for (const [name, draw] of Object.entries(SHAPES)) {
  test(`the kernel finds the centre that a plain scan finds: ${name}`, (t) => {
    const random = new Random(1);
    for (let trial = 0; trial < 40; trial++) {
      const width = [1, 2, 3, 16, 17, 700][random.int(6)];
      const k = [1, 4, 5, 9, 131][random.int(5)];
      const rows = Float64Array.from({ length: width * random.int(90) }, () => draw(random));
      const centres = Float64Array.from({ length: width * k }, () => draw(random));
      const { labels, distances } = nearestCentres(rows, centres, width);
      const wrong = [...labels].filter((label, i) => {
        const all = Array.from({ length: k }, (_, j) =>
          squaredDistance(rows, i, centres, j, width),
        );
        const least = Math.min(...all);
        // The kernel adds in another order, so only exact sums pin down which of equals wins.
        if (Number.isInteger(least * 64) && least < 1e9 && !name.includes('near')) {
          return label !== all.indexOf(least) || distances[i] !== least;
        }
        return Math.max(all[label] - least, Math.abs(distances[i] - least)) > 1e-13 * least;
      });
      t.deepEqual(wrong, [], `width ${width}, k ${k}`);
    }
  });
}
