// Checks the direction of imports and the presence of TSDoc in rdd/, table/, mllib/ and cli/.
// `npm run check -- rdd/api table/exec` reports only on paths that begin so.
import { normalize } from 'node:path/posix';
import { findFaults } from './check/index.js';

const prefixes = process.argv.slice(2).map(normalize);
const faults = findFaults('.', prefixes);
for (const { path, line, message } of faults) console.error(`${path}:${line}: ${message}`);
if (faults.length > 0) {
  console.error(`${faults.length} to put right.`);
  process.exitCode = 1;
}
