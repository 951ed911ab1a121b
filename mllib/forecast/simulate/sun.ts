const RADIANS = Math.PI / 180;

/** The terms of the sun's position that are the same everywhere, for each hour of a span. */
export interface SunPath {
  sinDeclination: Float64Array;
  cosDeclination: Float64Array;
  cosHourAngle: Float64Array;
}

/** The sun's path, given each hour's day of the year and solar hour. */
export function sunPath(daysOfYear: Float64Array, hours: Float64Array): SunPath {
  const declinations = daysOfYear.map(
    (day) => -23.44 * RADIANS * Math.cos((2 * Math.PI * (day + 10)) / 365.25),
  );
  return {
    sinDeclination: declinations.map(Math.sin),
    cosDeclination: declinations.map(Math.cos),
    cosHourAngle: hours.map((hour) => Math.cos((hour - 12) * 15 * RADIANS)),
  };
}

/** The sine of the sun's elevation at each hour of its path, or 0 at night. */
export function sunHeights(latitude: number, path: SunPath): Float64Array {
  const { sinDeclination, cosDeclination, cosHourAngle } = path;
  const [sin, cos] = [Math.sin(latitude * RADIANS), Math.cos(latitude * RADIANS)];
  const heights = new Float64Array(cosHourAngle.length);
  for (let i = 0; i < heights.length; i++) {
    heights[i] = Math.max(0, sin * sinDeclination[i] + cos * cosDeclination[i] * cosHourAngle[i]);
  }
  return heights;
}

/** W/m² on level ground by day: Haurwitz's clear sky, dimmed by cloud as by Kasten and Czeplak. */
export function irradiance(height: number, cloud: number): number {
  return 1098 * height * Math.exp(-0.059 / height) * (1 - 0.75 * cloud ** 3.4);
}
