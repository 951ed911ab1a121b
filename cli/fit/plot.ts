// The SVG of `rdd fit --plot`.
import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import type { MopsoModel } from '../../mllib/index.js';
import type { Preview } from '../../mllib/internal/index.js';
import { printable } from '../../rdd/internal/common.js';

/** Everything that the plot of a clustering shows. */
export interface Figure {
  title: string;
  preview: Preview;
  /** The rows of each cluster in the whole table. */
  sizes: [cluster: number, rows: number][];
  /** What the one or two features are called. */
  featureNames: string[];
  mopso?: MopsoModel;
}

const HEIGHT = 560;
const SCATTER_WIDTH = 800;
const FRONT_WIDTH = 480;
const LEGEND_WIDTH = 150;
const NOISE = '#b4b4b4';
const COLORS = '4269d0 efb118 ff725c 3ca951 a463f2 6cc5b0 9c6b4e ff8ab7 1b3a6b 97bbf5 a51c30 8c9a00'
  .split(' ')
  .map((hex) => `#${hex}`);

const FRAME = { height: HEIGHT, marginTop: 40, marginLeft: 88, marginBottom: 48, inset: 8 };
const AXIS = { labelAnchor: 'center', labelArrow: false } as const;
const count = (value: number): string => value.toLocaleString('en-US');

function heading(text: string): Plot.Markish {
  return Plot.text([text], { frameAnchor: 'top-left', dy: -34, fontSize: 15, fontWeight: 600 });
}

function scatter({ title, preview, sizes, featureNames }: Figure): Plot.PlotOptions {
  const { clusters, axes } = preview;
  const largest = sizes.filter(([id]) => id >= 0).sort(([, a], [, b]) => b - a);
  const ranks = new Map(largest.map(([id], rank) => [id, rank]));
  const colorOf = (id: number): string => COLORS[(ranks.get(id) ?? -1) % COLORS.length] ?? NOISE;
  const listed = [
    ...largest.slice(0, COLORS.length).sort(([a], [b]) => a - b),
    ...sizes.filter(([id]) => id < 0),
  ];
  const legend = listed.map(([id, rows]) => [
    `● ${id < 0 ? 'noise' : id}: ${count(rows)}`,
    colorOf(id),
  ]);
  legend.unshift(['cluster: rows', 'black']);
  if (largest.length > COLORS.length) {
    const more = `${count(largest.length - COLORS.length)} smaller clusters`;
    legend.push([more, 'black'], ['share these colours', 'black']);
  }
  const [xLabel, yLabel = 'cluster'] = axes.map(({ share }, i) =>
    share === undefined
      ? printable(featureNames[i])
      : `principal axis ${i + 1} (${Math.round(100 * share)}% of the variance)`,
  );
  const rows = sizes.reduce((sum, [, size]) => sum + size, 0);
  const shown = clusters.length < rows ? `${count(clusters.length)} of ` : '';
  return {
    ...FRAME,
    width: SCATTER_WIDTH,
    marginRight: LEGEND_WIDTH,
    x: { ...AXIS, label: xLabel },
    y: { ...AXIS, label: yLabel, ...(axes.length < 2 && { type: 'point' }) },
    color: { type: 'identity' },
    marks: [
      Plot.frame({ stroke: '#ddd' }),
      heading(`${printable(title)}, ${shown}${count(rows)} rows`),
      Plot.dot(clusters, {
        x: axes[0].coordinates,
        y: axes[1]?.coordinates ?? clusters,
        fill: clusters.map(colorOf),
        fillOpacity: 0.75,
        r: clusters.length > 2000 ? 1.6 : 3,
      }),
      legend.map(([text, fill], line) =>
        Plot.text([text], {
          frameAnchor: 'top-right',
          textAnchor: 'start',
          dx: 14,
          dy: 18 * line,
          fill,
        }),
      ),
    ],
  };
}

function paretoFront({ front, chosen }: MopsoModel): Plot.PlotOptions {
  const place = { x: 'deviation', y: 'connectivity' };
  return {
    ...FRAME,
    width: FRONT_WIDTH,
    inset: 24,
    x: { ...AXIS, ticks: 4 },
    y: AXIS,
    marks: [
      Plot.frame({ stroke: '#ddd' }),
      heading('Pareto front (lower is better)'),
      Plot.line(front, { ...place, stroke: NOISE }),
      Plot.dot(front, { ...place, fill: COLORS[0], r: 4 }),
      Plot.dot([front[chosen]], { ...place, stroke: 'black', r: 8 }),
      Plot.text([front[chosen]], {
        ...place,
        text: () => 'chosen',
        textAnchor: 'start',
        dx: 10,
        dy: -12,
      }),
    ],
  };
}

/** A stand-alone SVG document. */
export function drawFigure(figure: Figure): string {
  const { document } = parseHTML('<html><body></body></html>');
  const panels = [scatter(figure), ...(figure.mopso ? [paretoFront(figure.mopso)] : [])];
  const drawn = panels.map((panel, i) => {
    const svg = Plot.plot({ ...panel, document });
    svg.setAttribute('font-size', '12');
    // Serialising as HTML writes this entity, which XML lacks.
    const markup = svg.outerHTML.replaceAll('&nbsp;', '&#160;');
    return `<g transform="translate(${i * SCATTER_WIDTH})">${markup}</g>`;
  });
  const width = SCATTER_WIDTH + (figure.mopso ? FRONT_WIDTH : 0);
  return (
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${HEIGHT}" ` +
    `viewBox="0 0 ${width} ${HEIGHT}" color="black">\n` +
    `<rect width="100%" height="100%" fill="white"/>\n${drawn.join('\n')}\n</svg>\n`
  );
}
