import type { Context } from '../../../rdd/index.js';
import { checkOptions, option, seed } from '../../core/options.js';
import { HOUR } from '../../feature/encoding/calendar.js';
import { Random } from '../../linalg/random.js';
import { type Block, type Column, rowsPerBlock } from '../../table/column/block.js';
import type { Schema } from '../../table/column/schema.js';
import { Table } from '../../table/table.js';
import { irradiance, sunHeight } from './sun.js';

/** The size and the seed of the data that `simulatePlants` generates. */
export interface PlantOptions {
  /** The number of plants, from 1 to 1,000,000. Default 4. */
  plants?: number;
  /** The number of days from 2024-03-01, from 1 to 36,500. Default 120. */
  days?: number;
  /** Fixes the weather and the plants' properties. Default 0. */
  seed?: number;
}

const RULES = {
  plants: option.integer({ min: 1, max: 1_000_000 }).or(4),
  days: option.integer({ min: 1, max: 36_500 }).or(120),
  seed,
};

const START = Date.UTC(2024, 2, 1);
const START_DAY_OF_YEAR = 61;
const PARTITION_ROWS = 250_000;
/** This many consecutive plants share their weather fronts. */
const PLANTS_PER_REGION = 16;
const [REGION_STREAM, PLANT_STREAM] = [1, 2];

const MEASURES = ['elevation', 'irradiance', 'cloud', 'temperature', 'humidity', 'wind', 'power'];
const SCHEMA: Schema = [
  { name: 'time', type: 'time' },
  ...['plant', ...MEASURES].map((name) => ({ name, type: 'number' }) as const),
];

/** A series of unit variance whose correlation fades over about this many hours. */
function autoregressive(random: Random, hours: number): () => number {
  const keep = Math.exp(-1 / hours);
  const fresh = Math.sqrt(1 - keep * keep);
  let value = random.normal();
  return () => {
    value = keep * value + fresh * random.normal();
    return value;
  };
}

const logistic = (x: number): number => 1 / (1 + Math.exp(-x));
const round = (x: number, unit: number): number => Math.round(x * unit) / unit + 0;

/** Returns a function that gives the plant's MEASURES. Call it once for each hour, in order. */
function plantHours(plant: number, seed: number): (hour: number) => number[] {
  const region = new Random(seed, REGION_STREAM, Math.floor(plant / PLANTS_PER_REGION));
  const own = new Random(seed, PLANT_STREAM, plant);
  const latitude = 33 + 14 * region.next() + own.next();
  const efficiency = 0.82 + 0.1 * own.next();
  const [front, warmth] = [autoregressive(region, 30), autoregressive(region, 72)];
  const [patches, surprise, gusts] = [
    autoregressive(own, 4),
    autoregressive(own, 6),
    autoregressive(own, 8),
  ];
  return (hour) => {
    const [day, clock] = [START_DAY_OF_YEAR + hour / 24, hour % 24];
    const height = sunHeight(latitude, day, clock);
    const overcast = 1.8 * front() + 0.7 * patches();
    const cloud = logistic(overcast);
    const daily = Math.cos((2 * Math.PI * (clock - 15)) / 24) * (1 - 0.6 * cloud);
    const seasonal = -Math.cos((2 * Math.PI * (day - 20)) / 365.25);
    const temperature = 39 - 0.6 * latitude + 10 * seasonal + 6 * daily + 2.5 * warmth();
    const wind = 3 * Math.exp(0.45 * gusts());
    // The columns are a weather forecast. The panels get the true sky, which differs from it.
    const light = irradiance(height, logistic(overcast + 0.6 * surprise()));
    const panel = temperature + light / (25 + 6.8 * wind);
    const noise = 1 + 0.02 * own.normal();
    const power = (efficiency * light * (1 - 0.004 * (panel - 25)) * noise) / 10;
    return [
      round((Math.asin(height) * 180) / Math.PI, 10),
      round(irradiance(height, cloud), 1),
      round(cloud, 100),
      round(temperature, 10),
      round(100 * logistic(0.5 + 0.4 * overcast - daily), 1),
      round(wind, 10),
      round(power, 100),
    ];
  };
}

/** Generates one plant's rows, for `hours` hours from the start. */
export function* plantBlocks(plant: number, hours: number, seed: number): Generator<Block> {
  const measure = plantHours(plant, seed);
  const limit = rowsPerBlock(SCHEMA.length);
  for (let first = 0; first < hours; first += limit) {
    const rows = Math.min(limit, hours - first);
    const [times, plants, ...measures] = SCHEMA.map(() => new Float64Array(rows));
    for (let row = 0; row < rows; row++) {
      times[row] = START + (first + row) * HOUR;
      const values = measure(first + row);
      for (let m = 0; m < measures.length; m++) measures[m][row] = values[m];
    }
    const numbers = [plants.fill(plant + 1), ...measures];
    const columns = numbers.map((values): Column => ({ type: 'number', values }));
    yield { rows, columns: [{ type: 'time', values: times }, ...columns] };
  }
}

/**
 * Simulated hourly data of 100 kW photovoltaic plants, in the columns time, plant, elevation (of
 * the sun, in degrees), irradiance (W/m²), cloud (0 to 1), temperature (°C), humidity (%), wind
 * (m/s) and power (kW). The weather is a forecast, so it does not explain the power exactly.
 *
 * The table is lazy, and its `24 * plants * days` rows are generated on the workers. A plant's rows
 * depend only on the seed and its number.
 *
 * @example
 * ```ts
 * await simulatePlants(sc, { plants: 2, days: 3 }).count(); // => 144
 * ```
 */
export function simulatePlants(sc: Context, options: PlantOptions = {}): Table {
  const { plants, days, seed } = checkOptions('simulatePlants', options, RULES);
  const hours = 24 * days;
  const partitions = Math.min(plants, Math.max(4, Math.ceil((plants * hours) / PARTITION_ROWS)));
  return Table.fromBlocks(
    sc.range(0, plants, 1, partitions).flatMap((plant) => plantBlocks(plant, hours, seed)),
    SCHEMA,
  );
}
