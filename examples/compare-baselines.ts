// Compares the forecasting methods on simulated plants, in both settings, and writes a report.
//
//   npx rdd run examples/compare-baselines.ts [report.html]
import { Context } from 'rdd-ts';
import { backtest, simulatePlants } from 'rdd-ts/mllib';

const [report] = process.argv.slice(2);

await using sc = await Context.start();

const comparison = await backtest(simulatePlants(sc, { plants: 2, days: 60 }), {
  target: 'power',
  series: 'plant',
  methods: 'all',
  windows: [30],
  // Searching the LSTM's 45 points takes minutes.
  tune: false,
});
console.log(String(comparison));

if (report) await comparison.writeReport(report);
