// From raw readings and a weather file to tomorrow's forecast.
//
//   npx rdd run examples/readings-to-forecast.ts [READINGS.csv WEATHER.csv [OUTPUT.csv]]
//
// READINGS has a `time`, and a column of kW for each meter. WEATHER has a `time` and any features,
// at least every three hours, and goes on past the readings. With no files, both are simulated.
import { Context } from 'rdd-ts';
import { forecast, Random, readTable, Table } from 'rdd-ts/mllib';

const [readingsPath, weatherPath, outputPath] = process.argv.slice(2);
const HOUR = 3_600_000;

/** Three weeks of two heated buildings by the quarter hour, and the weather for a day more. */
function simulate(sc: Context): Promise<Table[]> {
  const random = new Random(0);
  const timeAt = (hour: number): Date => new Date(Date.UTC(2024, 0, 8) + hour * HOUR);
  const celsius = (hour: number): number =>
    4 + 5 * Math.sin(hour / 37) - 3 * Math.cos((hour * Math.PI) / 12);
  const readings = Array.from({ length: 21 * 96 }, (_, i) => {
    const heat = 18 - celsius(i / 4);
    const isOpen = i % 96 >= 32 && i % 96 < 72;
    return {
      time: timeAt(i / 4),
      house: 0.3 * heat + 0.2 * random.normal(),
      store: 9 * heat + (isOpen ? 120 : 20) + 5 * random.normal(),
    };
  });
  const weather = Array.from({ length: 22 * 8 }, (_, i) => ({
    time: timeAt(3 * i),
    temperature: celsius(3 * i),
  }));
  return Promise.all(
    [readings, weather].map((rows) => Table.fromRdd(sc.parallelize<object>(rows))),
  );
}

if (readingsPath && !weatherPath) throw new Error('Give the weather file after the readings.');
await using sc = await Context.start();
const [readings, weather] = readingsPath
  ? [await readTable(sc, readingsPath), await readTable(sc, weatherPath)]
  : await simulate(sc);

const meters = readings.drop('time').schema.map(({ name }) => name);
const history = readings
  .unpivot(meters, { name: 'meter', value: 'kw' })
  .resample('1h', { time: 'time', by: 'meter' })
  .agg({ kw: ['mean', 'kw'] })
  .joinAsOf(weather, { on: 'time', tolerance: '3h' });

// The horizon makes each meter's next 24 hours, and the weather is interpolated for them.
const tomorrow = await forecast(history, {
  target: 'kw',
  series: 'meter',
  future: weather,
  horizon: '24h',
  min: 0,
});
await (outputPath ? tomorrow.writeCsv(outputPath) : tomorrow.show(48));
