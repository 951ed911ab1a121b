// Runs `rdd forecast` on 600 and on 6,000 simulated plants of 5 to 5,000 kW, from CSV files of 30
// days of hours to a file of the next day. It fails unless the larger takes under 5 minutes, 8 GB
// and 12 times the smaller's time, and the forecasts are sound.
// npx tsx bench/fleet.ts [--plants 600,6000] [--folder DIR] [--prepare] [--cluster CONFIG]
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { Context } from 'rdd-ts';
import { Random, readTable, simulatePlants } from 'rdd-ts/mllib';
import { watchPeakMemory } from './process/tree.js';

const DAYS = 30;
const TOMORROW = Date.UTC(2024, 2, 1 + DAYS);
const [MAX_SECONDS, MAX_BYTES] = [300, 8e9];
/** Ten times the plants may take twelve times as long. */
const MAX_GROWTH = 1.2;

interface Reading {
  time: Date;
  plant: number;
  power: number;
  elevation: number;
}

const { values: flags } = parseArgs({
  options: {
    plants: { type: 'string', default: '600,6000' },
    folder: { type: 'string', default: join(tmpdir(), 'rdd-fleet') },
    prepare: { type: 'boolean' },
    cluster: { type: 'string' },
  },
});
const fileOf = (name: string, plants: number): string =>
  join(flags.folder, `${name}-${plants}.csv`);
const capacityOf = (plant: number): number => 5 * 1000 ** new Random(1, plant).next();

/** Writes the history, and tomorrow's rows with their power as `actual`, which is no feature. */
async function prepare(plants: number): Promise<void> {
  if (existsSync(fileOf('weather', plants))) return;
  await using sc = await Context.start({ progress: false });
  const rows = simulatePlants(sc, { plants, days: DAYS + 1 }).withColumn(
    'power',
    (row: Reading) => Math.round(row.power * capacityOf(row.plant)) / 100,
  );
  await rows.filter((row: Reading) => +row.time < TOMORROW).writeCsv(fileOf('history', plants));
  await rows
    .filter((row: Reading) => +row.time >= TOMORROW)
    .withColumnRenamed('power', 'actual')
    .writeCsv(fileOf('weather', plants));
}

async function run(
  plants: number,
  out: string,
  extra: string[],
): Promise<{ seconds: number; bytes: number }> {
  const files = [fileOf('history', plants), '--future', fileOf('weather', plants), '--out', out];
  const args = ['forecast', ...files, '--series', 'plant', '--target', 'power', ...extra];
  const start = performance.now();
  const child = spawn(process.execPath, ['dist/cli/main.js', ...args], { stdio: 'inherit' });
  const peakMemory = watchPeakMemory(child.pid as number);
  const [code] = await once(child, 'exit');
  if (code !== 0) throw new Error(`rdd forecast exited with ${code}.`);
  return { seconds: (performance.now() - start) / 1000, bytes: peakMemory() };
}

/** The RMSE as a share of capacity, and the coverage, over the hours of daylight. */
async function review(out: string): Promise<{ error: number; coverage: number }> {
  type Output = Reading & Record<'actual' | 'forecast' | 'lower' | 'upper', number>;
  const all = await Context.withLocal(async (sc) => (await readTable(sc, out)).collect<Output>());
  const rows = all.filter(({ elevation }) => elevation > 0);
  const mean = (value: (row: Output) => number): number =>
    rows.reduce((sum, row) => sum + value(row), 0) / rows.length;
  return {
    error: Math.sqrt(mean((row) => ((row.forecast - row.actual) / capacityOf(row.plant)) ** 2)),
    coverage: mean(({ lower, actual, upper }) => +(lower <= actual && actual <= upper)),
  };
}

const digestOf = (path: string): string =>
  createHash('sha256').update(readFileSync(path)).digest('hex');

mkdirSync(flags.folder, { recursive: true });
const sizes = flags.plants.split(',').map(Number);
for (const plants of sizes) await prepare(plants);
let firstRate: number | undefined;
for (const plants of flags.prepare ? [] : sizes) {
  const out = fileOf('forecast', plants);
  if (flags.cluster) {
    if (!existsSync(out)) await run(plants, out, []);
    await run(plants, fileOf('cluster', plants), ['--cluster', flags.cluster]);
    const isSame = digestOf(out) === digestOf(fileOf('cluster', plants));
    console.log(`${plants} plants: the cluster's output ${isSame ? 'is the same' : 'differs'}`);
    if (!isSame) process.exitCode = 1;
    continue;
  }
  const { seconds, bytes } = await run(plants, out, []);
  const { error, coverage } = await review(out);
  console.log(
    `${plants} plants: ${seconds.toFixed(1)} s, ${(bytes / 1e9).toFixed(2)} GB; by day the error is ` +
      `${(100 * error).toFixed(1)}% of capacity and the coverage ${(100 * coverage).toFixed(1)}%`,
  );
  firstRate ??= seconds / plants;
  const isQuick = seconds < MAX_SECONDS && seconds / plants <= MAX_GROWTH * firstRate;
  if (!(isQuick && bytes < MAX_BYTES && error < 0.1 && Math.abs(coverage - 0.9) <= 0.05))
    process.exitCode = 1;
}
