import { Random } from 'rdd-ts/mllib';

const HOUR = 3_600_000;
export const START = Date.UTC(2024, 4, 1);

/**
 * Simulated plants with capacities log-uniform from 5 to 5,000. Power follows a half sine times a
 * daily sky factor, with 5% noise and a cap. The last day has `actual` and no `power`.
 */
export function fleetRows(plants, days, seed = 0) {
  return Array.from({ length: plants }, (_, plant) => {
    const random = new Random(seed, plant);
    const capacity = 5 * 1000 ** random.next();
    let sky = 0;
    return Array.from({ length: 24 * (days + 1) }, (_, hour) => {
      if (hour % 24 === 0) sky = 0.3 + 0.7 * random.next();
      const clock = hour % 24;
      const sun = clock > 6 && clock < 18 ? Math.sin((Math.PI * (clock - 6)) / 12) * sky : 0;
      const actual = capacity * Math.min(1, sun * (1 + 0.05 * random.normal()));
      const [time, power] = [new Date(START + hour * HOUR), hour < 24 * days ? actual : NaN];
      return { time, plant: `p${plant}`, irradiance: 1000 * sun, capacity, power, actual };
    });
  }).flat();
}
