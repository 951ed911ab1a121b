// Decodes the pages of Parquet files. Every function checks what the file says against the ends
// that it is given, and may read and write up to 64 bytes past them.
export { delta, deltaTexts, hybrid, levels, plainTexts, unsplit } from './pages/encodings';
export { compare, listBits } from './pages/select';
export { snappy } from './pages/snappy';
export { checkRepetition, expandCodes, expandDoubles, lookUp, toDoubles } from './pages/values';
