// Parses text tables in two steps. A tokenizer finds the span of each cell in a batch of rows, and a
// decoder then converts one column's spans in a loop of its own, whose branches are predictable.
// Both take only the common forms, and leave every other row or cell to the caller.
export { classify } from './cells/classify';
export { splitCsv } from './cells/csv';
export { splitJson } from './cells/json';
export { numbers } from './cells/numbers';
export { stoppedAt } from './cells/spans';
export { booleans, filled, texts } from './cells/texts';
export { hasNanos, hasOffsets, times } from './cells/times';
