// Backtests DENCAST, as published and in a learned space, beside k-means, linear regression and the mean.
//
//   npm start                                     simulated photovoltaic plants
//   npm start -- --cluster cluster.config.json    the same, across machines
//   npm start -- --plants 6000 --days 139 --methods dencast,avg --test-days 2024-07-17 --no-tune
//   npm start -- --data hour.csv --time dteday,hr --target cnt --features hr,temp,hum
import { Command } from 'commander';
import { Context } from 'rdd-ts';
import { backtest, readTable, simulatePlants } from 'rdd-ts/mllib';

const list = (text: string): string[] => text.split(',').map((item) => item.trim());

const { data, plants, days, cluster, window, setting, json, ...options } = new Command(
  'npm start --',
)
  .option('--data <file>', 'your own hourly data, in place of the simulated plants')
  .option('--time <columns>', 'one timestamp column, or parts such as date,hour', list)
  .option('--target <columns>', 'the columns to predict', list)
  .option('--features <columns>', 'the columns to learn from', list)
  .option('--series <columns>', 'the columns that name the plant or station', list)
  .option('--plants <n>', 'how many plants to simulate', Number, 4)
  .option('--days <n>', 'how many days to simulate, from 2024-03-01', Number, 120)
  .option('--methods <list>', 'what to compare', list, [
    'dencast',
    'dencast-learned',
    'kmeans',
    'linear',
    'avg',
  ])
  .option('--window <days>', 'the history of each model', (text) => list(text).map(Number), [30])
  .option('--setting <list>', 'st: row by row; mt: a whole day at once', list, ['st'])
  .option('--test-days <dates>', 'default: five random splits', list)
  .option('--no-tune', 'skip the grid search')
  .option('--seed <n>', 'the seed of everything random', Number, 0)
  .option('--cluster <file>', 'run on the hosts of this cluster.config.json')
  .option('--json', 'print JSON')
  .exitOverride(({ exitCode }) => process.exit(exitCode && 2))
  .parse()
  .opts();

await using sc = await Context.start({ cluster });

if (!data) console.error(`Simulated data: ${plants} photovoltaic plants over ${days} days`);
const table = data
  ? await readTable(sc, data)
  : simulatePlants(sc, { plants, days, seed: options.seed });

const comparison = await backtest(table, {
  ...(data ? { target: options.target } : { target: 'power', series: 'plant' }),
  ...options,
  windows: window,
  settings: setting,
});
console.log(json ? JSON.stringify(comparison, null, 2) : String(comparison));
