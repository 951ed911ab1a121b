// What table/ and mllib/ both need: errors, option rules, warnings, display and typed arrays.
export { alignedText, printable, quoted, shortNumber } from '../common/display.js';
export { DataError, UsageError } from '../common/input-errors.js';
export {
  type Checked,
  checkOptions,
  OptionError,
  option,
  Rule,
  type Rules,
} from '../common/option-rules.js';
export {
  concat,
  concatBy,
  grown,
  lowerBound,
  positionsByGroup,
  positionsWhere,
  prefixSums,
  type RowsById,
  rowsById,
  takeInts,
} from '../common/typed-arrays.js';
export { redirectWarnings, warn, warnOnce } from '../common/warnings.js';
export { decodeEntities } from '../common/xml-entities.js';
