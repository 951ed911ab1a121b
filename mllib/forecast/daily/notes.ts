import type { JobReport } from './job.js';

const totalOf = (reports: JobReport[], value: (report: JobReport) => number): number =>
  reports.reduce((sum, report) => sum + value(report), 0);

/** What the user is told of a forecast: each warning once, by series, and then the totals. */
export function notesOfReports(reports: JobReport[], features: string[]): string[] {
  const warnings = reports
    .flatMap((report) => report.warnings)
    .sort(({ series: a = '' }, { series: b = '' }) => +(a > b) - +(a < b))
    .map(({ text }) => text);
  const rows = totalOf(reports, (report) => report.rows);
  const lacking = features.flatMap((name, f) => {
    const count = totalOf(reports, ({ rowsWithout }) => rowsWithout[f]);
    return count > 0 ? [`${count} rows without ${name}`] : [];
  });
  if (lacking.length > 0)
    warnings.push(`features are missing, so it forecast ${lacking.join(', ')}.`);
  const notes = [...new Set(warnings)].map((text) => `warning: ${text}`);

  const members = new Set(reports.flatMap(({ weights }) => weights.map(({ name }) => name)));
  const shares = [...members].map((member) => {
    const weightIn = ({ weights, rows }: JobReport): number =>
      rows * (weights.find(({ name }) => name === member)?.weight ?? 0);
    return `${member} ${Math.round((100 * totalOf(reports, weightIn)) / rows)}%`;
  });
  if (shares.length > 0) notes.push(`Weights: ${shares.join(', ')}`);
  const unusual = totalOf(reports, (report) => report.unusual);
  return [...notes, `Forecast ${rows} rows${unusual ? `, of which ${unusual} are unusual` : ''}.`];
}
