import test from 'ava';
import { neighborLists } from '#mllib/clustering/mopso/neighbor-lists.js';
import { compromiseOf, leaderOf, paretoFront } from '#mllib/clustering/mopso/pareto.js';
import { bestMatching } from '#mllib/evaluation/matching.js';
import { buildTree } from '#mllib/kernels/kd-build.js';
import { nearestPoints } from '#mllib/kernels/kd-search.js';
import {
  addToNearest,
  addToNearestFrom,
  centreNeighbours,
  nearestCentres,
} from '#mllib/kernels/nearest.js';
import { projectOntoPlane } from '#mllib/linalg/projection.js';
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
    for (let trial = 0; trial < 25; trial++) {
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

for (const [name, draw] of Object.entries(SHAPES)) {
  test(`guesses of the centres change no label and no sum: ${name}`, (t) => {
    const random = new Random(5);
    for (let trial = 0; trial < 12; trial++) {
      const [width, k] = [[1, 2, 3, 17][random.int(4)], [2, 33, 131][random.int(3)]];
      const centres = Float64Array.from({ length: width * k }, () => draw(random));
      // Rows on, near and halfway between centres meet every case of the bound.
      const rows = Float64Array.from(
        Array.from({ length: 300 }, () => {
          const [a, b, share] = [random.int(k), random.int(k), [0, 0.125, 0.5][random.int(3)]];
          const at = (j, c) => centres[j * width + c];
          return Array.from({ length: width }, (_, c) => at(a, c) + share * (at(b, c) - at(a, c)));
        }).flat(),
      );
      const { labels } = nearestCentres(rows, centres, width);
      const guesses = labels.map((label) => (random.int(3) === 0 ? random.int(k) : label));
      const near = { guesses, neighbours: centreNeighbours(centres, width) };
      const [plain, guessed] = [0, 1].map(() => new Float64Array(k * (width + 2)));
      addToNearest(rows, centres, width, plain);
      t.deepEqual(addToNearestFrom(rows, centres, width, guessed, near), labels);
      t.deepEqual(guessed, plain);
    }
  });
}

test('neighbour lists equal a sort of all rows, with ties in row order', (t) => {
  const random = new Random(2);
  for (const [count, width, wanted] of [
    [1, 2, 3],
    [3, 1, 10],
    [60, 1, 4],
    [90, 3, 10],
    [50, 7, 1],
  ]) {
    const rows = Float64Array.from({ length: count * width }, () => random.int(5));
    const indices = [...Array(count).keys()];
    const expected = indices.flatMap((i) => {
      const distance = (j) => squaredDistance(rows, i, rows, j, width);
      const others = indices.filter((j) => j !== i);
      return others.sort((a, b) => distance(a) - distance(b)).slice(0, wanted);
    });
    t.deepEqual([...neighborLists(rows, width, wanted)], expected);
  }
});

test('the best matching equals the best of all permutations', (t) => {
  const random = new Random(3);
  const brute = ([row, ...rest], taken = []) =>
    row
      ? Math.max(
          ...row.map((gain, j) => (taken.includes(j) ? -1 : gain + brute(rest, [...taken, j]))),
        )
      : 0;
  for (let trial = 0; trial < 100; trial++) {
    const rows = 1 + random.int(4);
    const columns = rows + random.int(3);
    const gains = Array.from({ length: rows }, () =>
      new Float64Array(columns).map(() => random.int(9)),
    );
    t.is(bestMatching(gains), brute(gains));
  }
});

test('the archive keeps what nothing dominates, and drops the most crowded first', (t) => {
  const at = (deviation, connectivity, empty = 0) => ({ deviation, connectivity, empty });
  const front = [at(0, 10), at(1, 6), at(1.1, 5.9), at(1.2, 5.8), at(3, 2), at(10, 0)];
  const all = [at(2, 6), at(0, 0, 1), at(1, 6), at(10, 1), ...front.toReversed()];
  t.deepEqual(paretoFront(all, 15), front);
  t.deepEqual(paretoFront(all, 5), front.toSpliced(2, 1));
  t.deepEqual(paretoFront(all, 2), [front[0], front[5]]);
  t.is(leaderOf(front, new Random(0)), front[4]);
  t.is(compromiseOf(front), 4);
});

test('a projection recovers a plane that lies in five dimensions', (t) => {
  const random = new Random(4);
  const rows = Array.from({ length: 200 }, () => {
    const [a, b] = [3 * random.normal(), random.normal()];
    return Float64Array.of(a + b, a - b, 7, a, 100 + b);
  });
  const [x, y] = projectOntoPlane(rows);
  const flat = (i) =>
    Math.hypot(x.coordinates[i] - x.coordinates[0], y.coordinates[i] - y.coordinates[0]);
  const gaps = rows.map((row, i) =>
    Math.abs(flat(i) - Math.sqrt(squaredDistance(row, 0, rows[0], 0, 5))),
  );
  t.true(Math.max(...gaps) < 1e-6);
  t.true(x.share > 0.85 && Math.abs(x.share + y.share - 1) < 1e-9);
});

test('a tree that cannot prune gives the bits of a plain scan, ties and limits included', (t) => {
  const random = new Random(3);
  const sizes = [
    [1100, 33, 41],
    [700, 20, 9],
    [2300, 64, 17],
  ];
  for (const [name, draw] of Object.entries(SHAPES)) {
    for (const [count, dims, queryCount] of sizes) {
      const matrix = (rows) =>
        Float64Array.from({ length: rows * dims }, (_, i) => draw(random, i));
      const [values, queries] = [matrix(count), matrix(queryCount)];
      const ids = Int32Array.from(random.shuffle([...Array(count).keys()]));
      const { tree } = buildTree({ ids, values }, dims);
      const scan = (query) => {
        let best = { distance: Infinity, id: Infinity };
        for (let row = 0; row < count; row++) {
          let distance = 0;
          for (let j = 0; j < dims; j++) {
            const gap = values[row * dims + j] - queries[query * dims + j];
            distance += gap * gap;
          }
          if (distance < best.distance || (distance === best.distance && ids[row] < best.id))
            best = { distance, id: ids[row] };
        }
        return best;
      };
      const nearest = Array.from({ length: queryCount }, (_, query) => scan(query));
      // A query has no limit, one that its nearest point just meets, or one that it just misses.
      const limits = Float64Array.from(
        nearest,
        ({ distance }, i) => [Infinity, distance, distance * 0.999][i % 3],
      );
      const { slots, distances } = nearestPoints(tree, 'squares', queries, limits);
      t.deepEqual(
        Array.from(slots, (slot, i) =>
          slot < 0 ? null : { distance: distances[i], id: tree.ids[slot] },
        ),
        nearest.map((best, i) => (best.distance <= limits[i] ? best : null)),
        `${name}, ${count} × ${dims}`,
      );
    }
  }
});
