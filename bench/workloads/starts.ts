// Whole processes that are so small that their time is start-up.
import { cachePath, replaceFile } from '../harness/folders.js';
import { type Answer, sameNumbers, type Workload } from './workload.js';

const ROWS = 1000;
const GROUPS = 10;
const COMMANDS: Answer = { commands: 8 };

export const smallQuery: Workload<{ path: string }> = {
  name: 'small-query',
  program: 'small-query',
  kind: 'start',
  tiny: 1,
  input() {
    const path = cachePath('small-query.csv');
    const lines = Array.from({ length: ROWS }, (_, i) => `plant-${i % GROUPS},${i}\n`);
    replaceFile(path, `plant,power\n${lines.join('')}`);
    return { path };
  },
  answerOf: (output) => JSON.parse(output),
  title: () => 'A whole process that groups a CSV file of 1,000 rows',
  reference() {
    const totals = new Array<number>(GROUPS).fill(0);
    for (let i = 0; i < ROWS; i++) totals[i % GROUPS] += i;
    return { totals };
  },
  review: (ours, other) => sameNumbers(ours, other),
};

export const help: Workload = {
  name: 'help',
  program: 'help',
  kind: 'start',
  tiny: 1,
  input: () => ({}),
  answerOf: (output) => ({ commands: output.match(/^ {2}(?!help|rdd)[a-z]+ /gm)?.length ?? 0 }),
  title: () => '`rdd --help`',
  reference: () => COMMANDS,
  // A bare Node prints nothing to compare with.
  review: (ours) => sameNumbers(ours, COMMANDS),
};
