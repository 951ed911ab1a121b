import type { Context } from '../../../rdd/index.js';
import { checkOptions, option } from '../../../rdd/internal/common.js';
import { type Block, type Column, rowsPerBlock } from '../../../table/blocks.js';
import { type Schema, Table } from '../../../table/index.js';
import { seed } from '../../core/options.js';
import { HOUR } from '../../feature/encoding/calendar.js';
import { Random } from '../../linalg/random.js';
import { irradiance, type SunPath, sunHeights, sunPath } from './sun.js';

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

/** What every plant shares, hour by hour. `daily` and `seasonal` are the temperature's cycles. */
interface Cycles {
  times: Float64Array;
  sun: SunPath;
  daily: Float64Array;
  seasonal: Float64Array;
}

/** A region's place, and its weather hour by hour. */
interface Region {
  index: number;
  latitude: number;
  front: Float64Array;
  warmth: Float64Array;
}

function cyclesOf(hours: number): Cycles {
  const elapsed = Float64Array.from({ length: hours }, (_, hour) => hour);
  const days = elapsed.map((hour) => START_DAY_OF_YEAR + hour / 24);
  const clocks = elapsed.map((hour) => hour % 24);
  return {
    times: elapsed.map((hour) => START + hour * HOUR),
    sun: sunPath(days, clocks),
    daily: clocks.map((clock) => Math.cos((2 * Math.PI * (clock - 15)) / 24)),
    seasonal: days.map((day) => -Math.cos((2 * Math.PI * (day - 20)) / 365.25)),
  };
}

/** Draws `count` normal series hour by hour, so that simulating more days keeps the first ones. */
function drawNormals(random: Random, count: number, hours: number): Float64Array[] {
  const series = Array.from({ length: count }, () => new Float64Array(hours));
  for (let hour = 0; hour < hours; hour++) {
    for (let i = 0; i < count; i++) series[i][hour] = random.normal();
  }
  return series;
}

/**
 * Turns normal numbers, in place, into an autoregressive series of unit variance. It goes on from
 * `start`, and its correlation fades over about `fadeHours`.
 */
function correlate(values: Float64Array, start: number, fadeHours: number): void {
  const keep = Math.exp(-1 / fadeHours);
  const fresh = Math.sqrt(1 - keep * keep);
  for (let hour = 0, value = start; hour < values.length; hour++) {
    value = keep * value + fresh * values[hour];
    values[hour] = value;
  }
}

function regionOf(index: number, hours: number, seed: number): Region {
  const random = new Random(seed, REGION_STREAM, index);
  const latitude = 33 + 14 * random.next();
  const starts = [random.normal(), random.normal()];
  const [front, warmth] = drawNormals(random, 2, hours);
  correlate(front, starts[0], 30);
  correlate(warmth, starts[1], 72);
  return { index, latitude, front, warmth };
}

const logistic = (x: number): number => 1 / (1 + Math.exp(-x));
const round = (x: number, unit: number): number => Math.round(x * unit) / unit + 0;

/** One plant's columns, in the order of MEASURES. */
function measurePlant(random: Random, region: Region, cycles: Cycles): Float64Array[] {
  const hours = cycles.times.length;
  const latitude = region.latitude + random.next();
  const efficiency = 0.82 + 0.1 * random.next();
  const starts = [random.normal(), random.normal(), random.normal()];
  const [patches, gusts, surprise, noise] = drawNormals(random, 4, hours);
  correlate(patches, starts[0], 4);
  correlate(surprise, starts[1], 6);
  correlate(gusts, starts[2], 8);
  const heights = sunHeights(latitude, cycles.sun);
  const measures = MEASURES.map(() => new Float64Array(hours));
  const [elevations, irradiances, clouds, temperatures, humidities, winds, powers] = measures;
  for (let hour = 0; hour < hours; hour++) {
    const overcast = 1.8 * region.front[hour] + 0.7 * patches[hour];
    const cloud = logistic(overcast);
    const daily = cycles.daily[hour] * (1 - 0.6 * cloud);
    const temperature =
      39 - 0.6 * latitude + 10 * cycles.seasonal[hour] + 6 * daily + 2.5 * region.warmth[hour];
    const wind = 3 * Math.exp(0.45 * gusts[hour]);
    clouds[hour] = round(cloud, 100);
    temperatures[hour] = round(temperature, 10);
    humidities[hour] = round(100 * logistic(0.5 + 0.4 * overcast - daily), 1);
    winds[hour] = round(wind, 10);

    // At night the other measures stay 0.
    const height = heights[hour];
    if (height === 0) continue;
    // The columns are a weather forecast. The panels get the true sky, which differs from it.
    const light = irradiance(height, logistic(overcast + 0.6 * surprise[hour]));
    const panel = temperature + light / (25 + 6.8 * wind);
    const power = (efficiency * light * (1 - 0.004 * (panel - 25)) * (1 + 0.02 * noise[hour])) / 10;
    elevations[hour] = round((Math.asin(height) * 180) / Math.PI, 10);
    irradiances[hour] = round(irradiance(height, cloud), 1);
    powers[hour] = round(power, 100);
  }
  return measures;
}

/** Generates the plants' rows, for `hours` hours from the start. */
export function* plantBlocks(
  plants: Iterable<number>,
  hours: number,
  seed: number,
): Generator<Block> {
  const cycles = cyclesOf(hours);
  const limit = rowsPerBlock(SCHEMA.length);
  let region: Region | undefined;
  for (const plant of plants) {
    const index = Math.floor(plant / PLANTS_PER_REGION);
    if (region?.index !== index) region = regionOf(index, hours, seed);
    const measures = measurePlant(new Random(seed, PLANT_STREAM, plant), region, cycles);
    const numbers = [new Float64Array(hours).fill(plant + 1), ...measures];
    for (let first = 0; first < hours; first += limit) {
      const part = (values: Float64Array): Float64Array => values.subarray(first, first + limit);
      const times = part(cycles.times);
      const columns = numbers.map((values): Column => ({ type: 'number', values: part(values) }));
      yield { rows: times.length, columns: [{ type: 'time', values: times }, ...columns] };
    }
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
    sc.range(0, plants, 1, partitions).mapPartitions((own) => plantBlocks(own, hours, seed)),
    SCHEMA,
  );
}
