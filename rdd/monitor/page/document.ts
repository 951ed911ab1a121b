import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { transform } from 'esbuild';
import { embed } from './client/embed.js';
import type { PageState } from './client/page-state.js';

const digest = (text: string): string =>
  `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

/**
 * Minifies the page's code, and returns a function that renders a state as the single HTML file that
 * is served and saved.
 */
export async function createPageRenderer(): Promise<(run: PageState) => string> {
  const style = await readFile(new URL('client/style.css', import.meta.url), 'utf8');
  const source = await readFile(new URL('client/main.mjs', import.meta.url), 'utf8');
  const { code: script } = await transform(source, { format: 'iife', minify: true });
  const policy = `default-src 'none'; connect-src 'self'; img-src data:; script-src ${digest(script)}; style-src ${digest(style)}`;
  return (run) => `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>rdd-ts</title>
<style>${style}</style>
</head>
<body>
<main></main>
<script id="run" type="application/json">${embed(run)}</script>
<script>${script}</script>
</body>
</html>
`;
}
