const RADIANS = Math.PI / 180;

/** The sine of the sun's elevation at a solar hour, or 0 at night. */
export function sunHeight(latitude: number, dayOfYear: number, hour: number): number {
  const declination = -23.44 * RADIANS * Math.cos((2 * Math.PI * (dayOfYear + 10)) / 365.25);
  const height =
    Math.sin(latitude * RADIANS) * Math.sin(declination) +
    Math.cos(latitude * RADIANS) * Math.cos(declination) * Math.cos((hour - 12) * 15 * RADIANS);
  return Math.max(0, height);
}

/** W/m² on level ground: Haurwitz's clear sky, dimmed by cloud cover as by Kasten and Czeplak. */
export function irradiance(height: number, cloud: number): number {
  if (height === 0) return 0;
  return 1098 * height * Math.exp(-0.059 / height) * (1 - 0.75 * cloud ** 3.4);
}
