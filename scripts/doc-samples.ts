// Checks the fenced blocks of README.md, CONTRIBUTING.md and docs/*.md, and the `@example` blocks
// of the TSDoc (see doc-samples/examples.ts). Arguments name the only pages or sources to check.
// Each page gets a folder of its own, with the package installed and the files of inputs.ts.
//
//   ts            a whole program: type-checked, then run with `rdd run`
//   ts continue   appended to the program before it
//   ts check      type-checked only
//   ts fragment   left alone
//   sh run        run with bash
//   sh            not run, but its `rdd` commands and flags must exist
//   json          must parse
//   text output   the end of what the sample before it printed; … stands for any text in a line
//   text shell    a transcript of `rdd shell`, which goes on from the page's earlier ones
//   ANY file=NAME written to that file
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { globSync } from 'tinyglobby';
import { rddCommand } from '#cli/commands.js';
import { messageOf } from '../rdd/errors.js';
import { type Block, blocksOf } from './doc-samples/blocks.js';
import { examplesOf, moduleOf, providedNames, supportFiles } from './doc-samples/examples.js';
import { unknownWords } from './doc-samples/flags.js';
import { writeInputs } from './doc-samples/inputs.js';
import { endsLike, splitTranscript } from './doc-samples/output.js';
import { sourcePaths } from './syntax.js';

const TIMEOUT_MS = 120_000;
const COMPILER_OPTIONS = {
  target: 'es2023',
  lib: ['esnext'],
  module: 'nodenext',
  moduleDetection: 'force',
  types: ['node'],
  strict: true,
  noEmit: true,
};

const isTyped = ({ language, mode }: Block): boolean => language === 'ts' && mode !== 'fragment';
const isRun = (block: Block): boolean =>
  ['run', 'shell'].includes(block.mode) || (isTyped(block) && block.mode !== 'check');
const fileOf = (block: Block): string => block.file ?? `line-${block.line}.ts`;

function run(folder: string, command: string, ...args: string[]): string {
  const PATH = [join(folder, 'node_modules/.bin'), process.env.PATH].join(delimiter);
  // Offline, npx cannot mistake a package of the same name for this one.
  const env = { ...process.env, PATH, npm_config_offline: 'true' };
  const { status, stdout, stderr, error } = spawnSync(command, args, {
    cwd: folder,
    env,
    encoding: 'utf8',
    timeout: TIMEOUT_MS,
  });
  if (status !== 0)
    throw new Error(`${error?.message ?? `exit code ${status}`}\n${stdout}${stderr}`);
  return stdout;
}

function prepare(folder: string): void {
  mkdirSync(join(folder, 'node_modules/.bin'), { recursive: true });
  symlinkSync(resolve('.'), join(folder, 'node_modules/rdd-ts'));
  symlinkSync(resolve('dist/cli/main.js'), join(folder, 'node_modules/.bin/rdd'));
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  cpSync('examples', join(folder, 'examples'), { recursive: true });
  writeInputs(folder);
}

function expectEnd(printed: string, expected: string): void {
  if (!endsLike(printed, expected)) throw new Error(`the sample printed:\n${printed}`);
}

const rdd = await rddCommand();

/** Checks one block, and returns what has been printed last. */
function check(block: Block, later: Block[], folder: string, printed: string): string {
  const { language, mode, code } = block;
  if (block.file || isTyped(block)) {
    mkdirSync(dirname(join(folder, fileOf(block))), { recursive: true });
    writeFileSync(join(folder, fileOf(block)), code);
  }
  if (language === 'json') JSON.parse(code);
  const unknown = language === 'sh' ? unknownWords(code, rdd) : [];
  if (unknown.length > 0) throw new Error(unknown.join('; '));
  if (mode === 'output') expectEnd(printed, code);
  if (mode === 'shell') {
    const { typed, shown } = splitTranscript(code);
    writeFileSync(join(folder, 'typed.txt'), typed);
    expectEnd(run(folder, 'sh', '-c', 'exec rdd shell <typed.txt'), shown);
    return shown;
  }
  if (mode === 'run') return run(folder, 'bash', '-e', '-o', 'pipefail', '-c', code);
  // A program that goes on in the next block is run there.
  const continued =
    later.find((next) => isRun(next) || next.mode === 'output')?.mode === 'continue';
  return isRun(block) && !continued ? run(folder, 'rdd', 'run', fileOf(block)) : printed;
}

function attempt(place: string, step: () => unknown, reword = (text: string) => text): void {
  try {
    step();
  } catch (error) {
    console.error(`${place}: ${reword(messageOf(error))}`);
    process.exitCode = 1;
  }
}

function typeCheck(folder: string, files: string[]): void {
  writeFileSync(
    join(folder, 'tsconfig.json'),
    JSON.stringify({ compilerOptions: COMPILER_OPTIONS, files }),
  );
  if (files.length > 0) run(folder, resolve('node_modules/.bin/tsc'));
}

function checkPage(page: string, folder: string): void {
  prepare(folder);
  const blocks = blocksOf(page);
  let printed = '';
  for (const [i, block] of blocks.entries()) {
    attempt(block.place, () => {
      printed = check(block, blocks.slice(i + 1), folder, printed);
    });
  }
  const files = blocks.filter(isTyped).map(fileOf);
  attempt(page, () => typeCheck(folder, files));
  console.log(`${page}: ${blocks.filter(isRun).length} run, ${files.length} type-checked`);
}

/** Type-checks the sources' examples in one process, and runs them in another. */
function checkExamples(sources: string[], folder: string): void {
  prepare(folder);
  const provided = providedNames();
  const sourceOf = new Map<string, string>();
  for (const path of sources) {
    attempt(path, () => {
      for (const example of examplesOf(path)) {
        attempt(`${path}:${example.line}`, () => {
          const name = `example-${sourceOf.size}.ts`;
          writeFileSync(join(folder, name), moduleOf(example, provided));
          sourceOf.set(name, path);
        });
      }
    });
  }
  const modules = [...sourceOf.keys()];
  if (modules.length > 0) {
    for (const [name, code] of Object.entries(supportFiles(modules)))
      writeFileSync(join(folder, name), code);
    const withSources = (text: string): string =>
      text.replace(/example-\d+\.ts/g, (name) => sourceOf.get(name) ?? name);
    attempt('@example types', () => typeCheck(folder, modules), withSources);
    // What the examples print would bury their failures, which go to stderr.
    attempt(
      '@example',
      () => run(folder, 'sh', '-c', 'exec rdd run main.ts >/dev/null'),
      withSources,
    );
  }
  console.log(`@example: ${modules.length} run and type-checked`);
}

const paths =
  process.argv.length > 2
    ? process.argv.slice(2)
    : [...globSync(['README.md', 'CONTRIBUTING.md', 'docs/*.md']).sort(), ...sourcePaths()];
const sources = paths.filter((path) => path.endsWith('.ts'));
const pages = paths.filter((path) => !path.endsWith('.ts'));
const scratch = mkdtempSync(join(tmpdir(), 'rdd-docs-'));
try {
  // Samples may import the packages that this project has.
  symlinkSync(resolve('node_modules'), join(scratch, 'node_modules'));
  for (const [i, page] of pages.entries()) checkPage(page, join(scratch, String(i)));
  if (sources.length > 0) checkExamples(sources, join(scratch, 'tsdoc'));
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
