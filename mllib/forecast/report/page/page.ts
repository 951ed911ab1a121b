import { html, type Markup } from './markup.js';
import { STYLE } from './style.js';

const WARNING = /^warning: /;
const MAX_WARNINGS = 50;

/** A paragraph for each warning among the notes, up to a limit. */
export function warningsOf(notes: readonly string[]): Markup[] {
  const texts = notes
    .filter((note) => WARNING.test(note))
    .map((note) => note.replace(WARNING, 'Warning: '));
  const rest = texts.splice(MAX_WARNINGS).length;
  if (rest > 0) texts.push(`${rest} more warnings are among the notes of the run.`);
  return texts.map((text) => html`<p class="warning">${text}</p>`);
}

/** A whole page. Its policy forbids every script and every request. */
export function pageOf(title: string, body: Markup): string {
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title>
<style>${STYLE}</style>
</head>
<body>
<main>
<h1>${title}</h1>
${body}
</main>
</body>
</html>
`.source;
}
