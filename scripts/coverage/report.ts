// Brings the recorded counters to the form that c8 reads, and has c8 map them to the TypeScript.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import type { Profiler } from 'node:inspector';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Report } from 'c8';
import { transformSync } from 'esbuild';
import { globSync } from 'tinyglobby';
import { nodesOf, parseModule, sourcePaths } from '../syntax.js';

const FOLDERS = ['rdd/', 'table/', 'mllib/'];
const LARGEST_HOLES = 25;

/** A script's counters. `text` is there for a function that a worker was sent as source. */
type Recorded = Profiler.ScriptCoverage & { text?: string };

/** A source file, and what the build made of it. */
interface Module {
  path: string;
  url: string;
  code: string;
  map: object;
  /** The offset at which each `import()` ends. */
  importEnds: number[];
  /** The offsets at which any syntax node ends. */
  nodeEnds: Set<unknown>;
  /** The range of each method of a class, with a count of zero. */
  methods: Profiler.CoverageRange[];
}

/** The sources of rdd/ and mllib/, except those that hold only types. */
function readModules(): Module[] {
  return sourcePaths()
    .filter((path) => FOLDERS.some((folder) => path.startsWith(folder)))
    .flatMap((path) => {
      const built = resolve('dist', path.replace(/\.ts$/, '.js'));
      const code = readFileSync(built, 'utf8');
      const compiled = transformSync(readFileSync(path, 'utf8'), {
        loader: 'ts',
        format: 'esm',
        target: 'node20',
        tsconfigRaw: readFileSync('tsconfig.json', 'utf8'),
        sourcemap: true,
        sourcefile: pathToFileURL(path).href,
      });
      if (!code.startsWith(compiled.code))
        throw new Error(`${built} is not what ${path} compiles to, so its lines cannot be mapped.`);
      if (compiled.code === '') return [];
      const nodes = nodesOf(parseModule(code));
      const nodeEnds = new Set(nodes.map(({ end }) => end));
      const importEnds = nodes.flatMap((node) =>
        node.type === 'ImportExpression' ? (node.end ?? []) : [],
      );
      const methods = nodes
        .filter(({ type }) => type === 'ClassMethod' || type === 'ClassPrivateMethod')
        .map(({ start, end }) => ({ startOffset: start ?? 0, endOffset: end ?? 0, count: 0 }));
      const url = pathToFileURL(built).href;
      return { path, url, code, map: JSON.parse(compiled.map), importEnds, nodeEnds, methods };
    });
}

const moved = (
  counters: Profiler.FunctionCoverage,
  move: (offset: number) => number,
): Profiler.FunctionCoverage => ({
  ...counters,
  ranges: counters.ranges.map(({ startOffset, endOffset, count }) => ({
    startOffset: move(startOffset),
    endOffset: move(endOffset),
    count,
  })),
});

/** Whether tsx has changed the module: it appends `.then(FUNCTION)` to each `import()`. */
function isEdited({ functions }: Recorded, { code, importEnds }: Module): boolean {
  const { startOffset, endOffset } = functions[0].ranges[0];
  return importEnds.length > 0 && startOffset === 0 && endOffset > code.length;
}

/** The length of what tsx appends, measured wherever V8 has counted the appended function. */
function appendedLength(scripts: Recorded[], byUrl: Map<string, Module>): number {
  for (const script of scripts) {
    const module = byUrl.get(script.url);
    if (!module || !isEdited(script, module)) continue;
    const [start] = module.importEnds;
    for (const { ranges } of script.functions) {
      const { startOffset, endOffset } = ranges[0];
      if (startOffset === start + '.then('.length) return endOffset + ')'.length - start;
    }
  }
  return 0;
}

/** Takes the text that tsx appended, `added` characters each time, out of the offsets. */
function withoutLoaderEdits(script: Recorded, module: Module, added: number): Recorded[] {
  if (!isEdited(script, module)) return [script];
  // The length is unknown only if no function with an `import()` has run.
  if (added === 0) return [];
  const move = (offset: number): number =>
    module.importEnds.reduce((at, end) => (at > end ? Math.max(end, at - added) : at), offset);
  const functions = script.functions
    .map((counters) => moved(counters, move))
    // The appended text holds a function, of which nothing is left.
    .filter(({ ranges: [whole] }) => whole.endOffset > whole.startOffset);
  return [{ ...script, functions }];
}

/** False for a module that a test's loader compiled anew, as CommonJS say, which moves everything. */
const fits = ({ functions }: Recorded, { nodeEnds }: Module): boolean =>
  functions.every(
    ({ ranges: [whole] }) => whole.startOffset === 0 || nodeEnds.has(whole.endOffset),
  );

const origins = new Map<string, Module | undefined>();

/** Credits each function that was sent as source to the one place in dist/ that has its text. */
function atOrigin({ text = '', functions }: Recorded, modules: Module[]): Recorded[] {
  return functions.flatMap((counters) => {
    const { startOffset, endOffset } = counters.ranges[0];
    const source = text.slice(startOffset, endOffset);
    if (!origins.has(source)) {
      const found = modules.filter(({ code }) => code.includes(source));
      const isUnique = found.length === 1 && found[0].code.split(source).length === 2;
      origins.set(source, isUnique ? found[0] : undefined);
    }
    const origin = origins.get(source);
    if (!origin) return [];
    const shift = origin.code.indexOf(source) - startOffset;
    return { scriptId: '0', url: origin.url, functions: [moved(counters, (at) => at + shift)] };
  });
}

/** Counts of zero for what no recording mentions: some methods, or a module that nothing loaded. */
function neverRun({ url, code, methods }: Module, countedEnds: Set<number> | undefined): Recorded {
  const ranges = countedEnds
    ? methods.filter(({ endOffset }) => !countedEnds.has(endOffset))
    : [{ startOffset: 0, endOffset: code.length, count: 0 }];
  // c8 takes a function named "(empty-report)" to mean that no line of the module ran.
  const functionName = countedEnds ? '' : '(empty-report)';
  const functions = ranges.map((range) => ({
    functionName,
    isBlockCoverage: true,
    ranges: [range],
  }));
  return { scriptId: '0', url, functions };
}

function printSummary(file: string): void {
  type Summary = Record<string, { lines: { total: number; covered: number } }>;
  const summary: Summary = JSON.parse(readFileSync(file, 'utf8'));
  const files = Object.entries(summary)
    .filter(([path]) => path !== 'total')
    .map(([path, { lines }]) => ({ path: path.slice(process.cwd().length + 1), ...lines }))
    .sort((a, b) => b.total - b.covered - (a.total - a.covered));
  console.log('\nThe files with the most lines that never ran:');
  for (const { path, total, covered } of files.slice(0, LARGEST_HOLES))
    console.log(`${String(total - covered).padStart(6)} of ${String(total).padEnd(4)} ${path}`);
  console.log();
  for (const folder of FOLDERS) {
    const inside = files.filter(({ path }) => path.startsWith(folder));
    const total = inside.reduce((sum, { total }) => sum + total, 0);
    const covered = inside.reduce((sum, { covered }) => sum + covered, 0);
    const percent = ((100 * covered) / total).toFixed(1);
    console.log(`${folder.padEnd(7)}${percent}% of lines (${covered} of ${total})`);
  }
}

/** Reads the counters in the folder `raw`, writes c8's report to `output` and prints the totals. */
export async function report(raw: string, output: string): Promise<void> {
  const modules = readModules();
  const byUrl = new Map(modules.map((module) => [module.url, module]));
  const countedEnds = new Map<string, Set<number>>();
  const tempDirectory = `${output}-input`;
  rmSync(tempDirectory, { recursive: true, force: true });
  mkdirSync(tempDirectory, { recursive: true });
  const recordings = globSync(`${raw}/*.json`).map((path): Recorded[] =>
    JSON.parse(readFileSync(path, 'utf8')),
  );
  const added = appendedLength(recordings.flat(), byUrl);
  for (const [i, scripts] of recordings.entries()) {
    const result = scripts.flatMap((script) => {
      if (script.text) return atOrigin(script, modules);
      const module = byUrl.get(script.url);
      if (!module) return [];
      return withoutLoaderEdits(script, module, added).filter((found) => fits(found, module));
    });
    for (const script of result) {
      // V8 counts a class's field initialisers as one function that spans the class, and often
      // gives it zero though it ran. It then omits the methods that did not run: see `neverRun`.
      script.functions = script.functions.filter(({ functionName }) => functionName[0] !== '<');
      const ends = countedEnds.get(script.url) ?? new Set();
      for (const { ranges } of script.functions) ends.add(ranges[0].endOffset);
      countedEnds.set(script.url, ends);
    }
    writeFileSync(join(tempDirectory, `${i}.json`), JSON.stringify({ result }));
  }
  const result = modules.map((module) => neverRun(module, countedEnds.get(module.url)));
  const maps = Object.fromEntries(modules.map(({ url, map }) => [url, { data: map }]));
  writeFileSync(
    join(tempDirectory, 'all.json'),
    JSON.stringify({ result, 'source-map-cache': maps }),
  );
  const reporter = ['html', 'json', 'json-summary'];
  await new Report({ tempDirectory, reportsDirectory: output, reporter, exclude: [] }).run();
  rmSync(tempDirectory, { recursive: true });
  printSummary(join(output, 'coverage-summary.json'));
}
