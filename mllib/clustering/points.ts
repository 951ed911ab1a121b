export { withPoints } from './common/row-matrix.js'; // SHIM
