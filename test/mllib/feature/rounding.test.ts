import test from 'ava';
import { Context } from 'rdd-ts';
import {
  backtest,
  Dencast,
  LearnedDencast,
  LinearRegression,
  Lstm,
  MinMaxScaler,
  PredictiveKMeans,
  Random,
  StandardScaler,
  Table,
} from 'rdd-ts/mllib';

const sc = Context.inThread();
const tableOf = (rows) => Table.fromRdd(sc.parallelize(rows, 1));
/** The last feature is 7, or in every ninth row `other`. */
const rowsWith = (other) =>
  Array.from({ length: 90 }, (_, i) => ({
    features: [i / 90, ((i * 7) % 90) / 90, i % 9 ? 7 : other],
    label: i / 45,
  }));

for (const estimator of [
  new LinearRegression({ regParam: 0.15 }),
  new StandardScaler({ outputCol: 'prediction' }),
  new MinMaxScaler({ outputCol: 'prediction' }),
  new Dencast({ labelCol: 'label' }),
  new PredictiveKMeans({ k: 5 }),
  new LearnedDencast(),
  new Lstm({ epochs: 2 }),
]) {
  test(`${estimator.constructor.name} takes a column that varies only in its last bit for a constant`, async (t) => {
    const [expected, actual] = await Promise.all(
      [7, 7.000000000000001].map(async (other) => {
        const table = await tableOf(rowsWith(other));
        const rows = await (await estimator.fit(table)).transform(table).collect();
        return rows.flatMap(({ prediction }) => (prediction.length ? [...prediction] : prediction));
      }),
    );
    t.true(new Set(expected).size > 2);
    t.true(actual.every((value, i) => Math.abs(value - expected[i]) < 1e-9));
  });
}

for (const series of [1, 20]) {
  test(`interpolating the hour of ${series} series' missing rows does not spoil a linear fit of whole days`, async (t) => {
    const random = new Random(1);
    const rows = Array.from({ length: series * 31 * 24 }, (_, i) => {
      const [step, a] = [i % (31 * 24), random.normal()];
      const y = random.next() < 0.1 ? NaN : 5 * Math.sin((step % 24) / 4) + a;
      const time = new Date(Date.UTC(2024, 0, 1, step));
      return { time, id: Math.floor(i / (31 * 24)), a, hour: step % 24, y };
    });
    const { results } = await backtest(await tableOf(rows), {
      target: 'y',
      series: 'id',
      features: ['a', 'hour'],
      methods: ['linear', 'avg'],
      windows: [30],
      settings: ['mt'],
      testDays: ['2024-01-31'],
      tune: false,
      onNote() {},
    });
    const errorOf = (name) => results.find(({ method }) => method === name).rmse;
    t.true(errorOf('linear') < errorOf('avg'));
  });
}
