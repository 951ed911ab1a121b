import { Markup } from './markup.js';

/** The report's style sheet, which is inlined in the page. */
export const STYLE = new Markup(`
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2026; background: #fff; margin: 0; }
main { max-width: 900px; margin: 0 auto; padding: 24px 16px 64px; overflow-wrap: anywhere; }
h1 { font-size: 26px; margin: 0 0 8px; }
h2 { font-size: 19px; margin: 36px 0 4px; }
h3 { font-size: 15px; margin: 20px 0 4px; }
p { margin: 4px 0 10px; color: #4a515c; }
.warning { background: #fff4dc; border-left: 4px solid #c77700; padding: 6px 12px; color: #1c2026; }
.wide, .chart { overflow-x: auto; }
.chart svg { min-width: 640px; }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { padding: 3px 8px; text-align: left; white-space: nowrap; border-bottom: 1px solid #e3e6ea; }
td.text:last-child { white-space: normal; overflow-wrap: normal; }
th { border-bottom-color: #1c2026; }
.number { text-align: right; }
.best { font-weight: 600; background: #edf2ff; }
.legend { display: flex; flex-wrap: wrap; gap: 2px 16px; list-style: none; margin: 0; padding: 0; font-size: 13px; }
.legend i { display: inline-block; width: 16px; height: 3px; margin-right: 5px; vertical-align: middle; }
.legend .actual { width: 5px; height: 5px; border-radius: 50%; background: currentColor; }
`);
