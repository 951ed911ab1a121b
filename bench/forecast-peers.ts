// Prints the table of docs/forecasters.md: the day-ahead error of our methods on six public data
// sets, as a share of the stored error of the pretrained Chronos-2.
//
//   npx tsx bench/forecast-peers.ts FOLDER [METHOD,...]
//
// FOLDER holds forecast-peers.json, which names each set's file, columns, test days and peers.
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Context } from 'rdd-ts';
import { backtest, type ForecastColumns, type MethodName, readTable } from 'rdd-ts/mllib';

interface PeerSet extends ForecastColumns {
  file: string;
  window: number;
  testDays: string[];
  rmse: Record<string, number>;
}

const [folder, list = 'auto,local-gp,boosting'] = process.argv.slice(2);
if (!folder) throw new Error('Give the folder of forecast-peers.json.');
const sets: PeerSet[] = JSON.parse(readFileSync(join(folder, 'forecast-peers.json'), 'utf8'));
const methods = list.split(',') as MethodName[];

await using sc = await Context.start();
const shares = new Map<string, number[]>();
for (const { file, window, rmse: peers, ...columns } of sets) {
  const table = await readTable(sc, join(folder, file));
  const options = { methods, windows: [window], settings: ['st'] as const, onNote() {} };
  const { results } = await backtest(table, { ...columns, ...options });
  const ours = results.map(({ method, rmse }) => [`\`${method}\``, rmse] as const);
  for (const [name, rmse] of [...ours, ...Object.entries(peers)]) {
    shares.set(name, [...(shares.get(name) ?? []), rmse / peers.chronos2]);
  }
}

const header = ['', ...sets.map(({ file }) => basename(file, '.csv')), 'geometric mean'];
const rows = [...shares].map(([name, own]) => {
  const mean = own.reduce((product, share) => product * share) ** (1 / own.length);
  return [name, ...own.map((share) => share.toFixed(2)), mean.toFixed(3)];
});
for (const row of [header, header.map(() => '---'), ...rows]) console.log(`| ${row.join(' | ')} |`);
