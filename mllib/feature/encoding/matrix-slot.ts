/** The place of one encoded feature in a row-major matrix of zeros. */
export interface MatrixSlot {
  matrix: Float64Array | Float32Array;
  /** The number of values in a row of the matrix. */
  width: number;
  /** The position in each row where the feature starts. */
  offset: number;
}
