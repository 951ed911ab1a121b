// The DENCAST paper's Figures 6 to 8, for this machine.
import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import type { Scaling } from '../harness/results.js';
import { amount } from '../workloads/workload.js';
import { scalingPoints } from './tables.js';

interface Dot {
  algorithm: string;
  line: string;
  rows: number;
  value: number;
}

/** Blue and vermilion, which colour-blind readers can tell apart. */
const COLOURS = ['#0072b2', '#d55e00'];

/** With `ideal`, a linear axis and a rule at that value; without, a logarithmic axis. */
function svgOf(dots: Dot[], label: string, ideal?: number): string {
  const place = { x: 'rows', y: 'value', z: 'line' };
  const plot = Plot.plot({
    document: parseHTML('<html></html>').document,
    width: 560,
    height: 320,
    marginTop: 32,
    marginRight: 150,
    marginBottom: 44,
    x: {
      type: 'log',
      label: 'rows',
      labelAnchor: 'center',
      labelArrow: 'none',
      inset: 12,
      ticks: [...new Set(dots.map(({ rows }) => rows))],
      tickFormat: amount,
    },
    y: {
      label,
      labelArrow: 'none',
      grid: true,
      nice: true,
      ...(ideal ? { zero: true } : { type: 'log', tickFormat: '~g' }),
    },
    color: { range: COLOURS },
    marks: [
      ideal ? Plot.ruleY([ideal], { strokeDasharray: '4 4' }) : null,
      Plot.line(dots, { ...place, stroke: 'algorithm', marker: 'circle' }),
      Plot.text(
        dots,
        Plot.selectLast({
          ...place,
          text: 'line',
          fill: 'algorithm',
          textAnchor: 'start',
          dx: 6,
          dy: 9,
        }),
      ),
    ],
  });
  plot.setAttribute('xmlns', 'http://www.w3.org/2000/svg');
  // Plot's own `style` option assigns to a property that linkedom has as read-only.
  plot.setAttribute('style', 'background: white; color: #222; font-size: 12px');
  return `${plot.outerHTML.replace(/<svg[^>]*>/, `$&<title>${label}</title>`)}\n`;
}

/** Each plot's file name, description and SVG. */
export function scalingPlots(scaling: Scaling): { name: string; caption: string; svg: string }[] {
  const points = scalingPoints(scaling);
  const dots = (field: 'oneCore' | 'twoCores' | 'speedup' | 'scaleup', suffix = ''): Dot[] =>
    points.flatMap(({ algorithm, rows, [field]: value }) =>
      value ? [{ algorithm, line: algorithm + suffix, rows, value }] : [],
    );
  const times = [...dots('oneCore', ', one core'), ...dots('twoCores', ', two cores')];
  return [
    { name: 'time.svg', caption: 'Time against rows', svg: svgOf(times, 'seconds') },
    {
      name: 'speedup.svg',
      caption: 'Speedup from one core to two',
      svg: svgOf(dots('speedup'), 'speedup from one core to two (ideal: 2)', 2),
    },
    {
      name: 'scaleup.svg',
      caption: 'Scaleup with twice the rows and cores',
      svg: svgOf(dots('scaleup'), 'scaleup with twice the rows and cores (ideal: 1)', 1),
    },
  ];
}
