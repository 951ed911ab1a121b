// npm run bench: rdd-ts against Spark, PySpark and scikit-learn. See docs/performance.md.
import { Command, InvalidArgumentError, Option } from 'commander';
import { checkAnswers } from './harness/check.js';
import { EXPERIMENTS, type Experiment, Session } from './harness/experiments.js';
import { cachePath, repoPath } from './harness/folders.js';
import { loadResults, type Result, resultOf, saveResult } from './harness/results.js';
import { ROWS } from './harness/rows.js';
import { FIGURES, GATHERED, writeDocs } from './report/docs.js';
import { paragraphs } from './report/markdown.js';
import { comparisonTable, progressLine, ratesTable, scalingTable } from './report/tables.js';
import { verdictOf } from './report/verdict.js';

interface Flags {
  skip?: string[];
  json?: boolean;
  quick?: boolean;
  scale: number;
  repeats: number;
  budget: number;
  check?: boolean;
  writeDocs?: boolean;
}

const IDS = EXPERIMENTS.map(({ id }) => id);
const SAVED = cachePath('results');

function positive(text: string): number {
  if (Number(text) > 0 && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError('Give a number above 0.');
}

const matches = (id: string, name: string): boolean => [id, ...id.split('/')].includes(name);

function addName(name: string, earlier: string[] = []): string[] {
  if (IDS.some((id) => matches(id, name))) return [...earlier, name];
  throw new InvalidArgumentError(`Name a row or either half of one: ${IDS.join(', ')}.`);
}

async function check(chosen: Experiment[], flags: Flags): Promise<void> {
  const rows = ROWS.filter((row) => chosen.some(({ id }) => id === row.id));
  if (rows.length === 0) command.error('These rows have no tiny form to check.');
  const checks = [];
  for await (const result of checkAnswers([...new Set(rows.map((row) => row.workload))])) {
    checks.push(result);
    if (result.faults.length > 0) process.exitCode = 1;
    if (!flags.json) console.log(`${result.workload}: ${result.faults.join('; ') || 'correct'}`);
  }
  if (flags.json) console.log(JSON.stringify({ checks }));
}

async function benchmark(chosen: Experiment[], flags: Flags): Promise<void> {
  const session = new Session(flags.scale, { repeats: flags.repeats, budget: flags.budget });
  const results: Result[] = [];
  for (const { id, run } of chosen) {
    try {
      const result = resultOf(id, await run(session));
      results.push(result);
      saveResult(flags.scale === 1 ? SAVED : `${SAVED}-at-${flags.scale}`, result);
      if (result.kind === 'comparison') console.error(progressLine(result));
      if ('faults' in result && result.faults.length > 0) process.exitCode = 1;
    } catch (error) {
      // The other rows are still worth having.
      console.error(`${id} failed. ${error instanceof Error ? error.message : error}`);
      process.exitCode = 1;
    }
  }
  print(results, flags);
}

function print(results: Result[], flags: Flags): void {
  if (flags.json) {
    const judged = results.map((r) => (r.kind === 'comparison' ? { ...r, ...verdictOf(r) } : r));
    console.log(JSON.stringify({ results: judged }));
    return;
  }
  const gathered = Object.values(GATHERED).map((tableOf) => tableOf(results));
  console.log(paragraphs(comparisonTable(results), ...gathered));
  for (const result of results) {
    if (result.kind === 'rates') console.log(`\n${ratesTable(result)}`);
    if (result.kind === 'scaling') console.log(`\n${scalingTable(result)}`);
  }
}

function publish(flags: Flags): void {
  const saved = new Map(loadResults(repoPath('docs', FIGURES), SAVED).map((r) => [r.id, r]));
  const results = IDS.flatMap((id) => saved.get(id) ?? []);
  if (results.length === 0) command.error('No full-size result is saved. Run npm run bench first.');
  writeDocs(
    repoPath('docs'),
    results,
    IDS.filter((id) => !saved.has(id)),
  );
  print(results, flags);
}

const command: Command = new Command('npm run bench --')
  .description('Times rdd-ts and its peers on the same input and the same two cores.')
  .argument('[rows...]', 'rows, workloads or systems to measure (default: all)', addName)
  .option('--skip <rows...>', 'rows, workloads or systems to leave out', addName)
  .option('--json', 'print the results as JSON')
  .addOption(
    new Option('--quick', 'a twentieth of each input, and less time for repeats').implies({
      scale: 0.05,
      budget: 3,
    }),
  )
  .option('--scale <share>', 'multiply the size of every input', positive, 1)
  .option('--repeats <count>', 'the most timed runs of each side', positive, 5)
  .option('--budget <seconds>', 'start no further run of a side after this long', positive, 20)
  .option('--check', 'run only our side, on tiny inputs, and check its answers')
  .option('--write-docs', 'measure nothing: write the saved results into docs/performance.md')
  .addHelpText('after', `\nRows:\n  ${IDS.join('\n  ')}`)
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
  .parse();

const flags = command.opts<Flags>();
const named = (names: string[], id: string): boolean => names.some((name) => matches(id, name));
const chosen = EXPERIMENTS.filter(
  ({ id }) =>
    (command.args.length === 0 || named(command.args, id)) && !named(flags.skip ?? [], id),
);
if (flags.writeDocs) publish(flags);
else if (flags.check) await check(chosen, flags);
else if (process.platform !== 'linux') command.error('Timing needs Linux, for /proc and taskset.');
else await benchmark(chosen, flags);
