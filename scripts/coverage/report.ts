// Brings the recorded counters to the form that c8 reads, and has c8 map them to the TypeScript.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import type { Profiler } from 'node:inspector';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Report } from 'c8';
import { transformSync } from 'esbuild';
import { globSync } from 'tinyglobby';
import { nodesOf, parseModule, sourcePaths } from '../syntax.js';

const FOLDERS = ['rdd/', 'mllib/'];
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
      const importEnds = nodesOf(parseModule(code)).flatMap((node) =>
        node.type === 'ImportExpression' ? (node.end ?? []) : [],
      );
      const url = pathToFileURL(built).href;
      return { path, url, code, map: JSON.parse(compiled.map), importEnds };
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

/** tsx appends the same text to each `import()` of a module. This takes it out of the offsets. */
function withoutLoaderEdits(script: Recorded, { code, importEnds }: Module): Recorded {
  const { startOffset, endOffset } = script.functions[0].ranges[0];
  if (importEnds.length === 0 || startOffset > 0 || endOffset <= code.length) return script;
  const added = (endOffset - code.length) / importEnds.length;
  const move = (offset: number): number =>
    importEnds.reduce((at, end) => (at > end ? Math.max(end, at - added) : at), offset);
  return { ...script, functions: script.functions.map((counters) => moved(counters, move)) };
}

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
  const loaded = new Set<string>();
  const tempDirectory = `${output}-input`;
  mkdirSync(tempDirectory, { recursive: true });
  for (const name of globSync('*.json', { cwd: raw })) {
    const scripts: Recorded[] = JSON.parse(readFileSync(join(raw, name), 'utf8'));
    const result = scripts.flatMap((script) => {
      if (script.text) return atOrigin(script, modules);
      const module = byUrl.get(script.url);
      return module ? withoutLoaderEdits(script, module) : [];
    });
    for (const { url } of result) loaded.add(url);
    writeFileSync(join(tempDirectory, name), JSON.stringify({ result }));
  }
  // c8 takes a function of this name to mean that no line of the module ran.
  const functionName = '(empty-report)';
  const result = modules
    .filter(({ url }) => !loaded.has(url))
    .map(({ url, code }) => {
      const ranges = [{ startOffset: 0, endOffset: code.length, count: 0 }];
      return { scriptId: '0', url, functions: [{ functionName, isBlockCoverage: true, ranges }] };
    });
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
