// Our numeric kernels beside the BLAS product of the same shape, in the same precision.
import { scaled, type Timed } from './workload.js';

/** A `rows` × `inner` matrix meets an `inner` × `columns` one, `times` over. */
export interface Product {
  rows: number;
  inner: number;
  columns: number;
  times: number;
}

type Precision = 'float32' | 'float64';

interface Kernel {
  title: string;
  type: Precision;
  ours?: Timed;
  blas: Timed;
}

/** Enough for a few tenths of a second. */
const MULTIPLY_ADDS = 5e9;

function kernel(
  title: string,
  type: Precision,
  shape: Omit<Product, 'times'>,
  program?: string,
): Kernel {
  const { rows, inner, columns } = shape;
  const input = (scale: number): Product & { type: Precision } => ({
    ...shape,
    type,
    times: scaled(MULTIPLY_ADDS / (rows * inner * columns), scale),
  });
  const name = `product-${rows}x${inner}x${columns}-${type}`;
  const timed = (program: string): Timed => ({ name, program, kind: 'table', input });
  return { title, type, ours: program ? timed(program) : undefined, blas: timed('blas') };
}

const SQUARE = { rows: 1024, inner: 1024, columns: 1024 };

export const KERNELS = [
  kernel(
    'Nearest of 256 centres, 16 dimensions',
    'float32',
    { rows: 1024, inner: 16, columns: 256 },
    'nearest-kernel',
  ),
  kernel(
    'Sums of products of 32 columns',
    'float64',
    { rows: 32, inner: 4096, columns: 32 },
    'gram-kernel',
  ),
  kernel('Product of 1,024 × 1,024 matrices', 'float32', SQUARE),
  kernel('Product of 1,024 × 1,024 matrices', 'float64', SQUARE),
];
