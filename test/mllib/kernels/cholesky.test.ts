import test from 'ava';
import { CholeskyDecomposition, inverse, Matrix } from 'ml-matrix';
import { choleskyFactor, inverseDiagonal } from '#mllib/kernels/cholesky.js';
import { Random } from '#mllib/linalg/random.js';
import { assertClose } from '../../support/tables.js';

test("the factor and the inverse's diagonal are those of ml-matrix", (t) => {
  const random = new Random(1);
  for (const size of [1, 2, 3, 4, 7, 8, 9, 41]) {
    const rows = Matrix.rand(5, size, { random: () => random.normal() });
    const gram = rows.transpose().mmul(rows);
    const damping = Float64Array.from({ length: size }, () => 0.5 + random.next());
    const damped = Matrix.add(gram, Matrix.diag([...damping]));
    const lower = choleskyFactor(
      gram.to2DArray().map((row) => Float64Array.from(row)),
      damping,
    );
    const expected = new CholeskyDecomposition(damped).lowerTriangularMatrix.to2DArray();
    assertClose(
      t,
      lower.flatMap((row) => [...row]),
      expected.flatMap((row, i) => row.slice(0, i + 1)),
    );
    assertClose(t, [...inverseDiagonal(lower)], inverse(damped).diag());
  }
});
