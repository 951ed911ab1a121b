import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

function findChromium() {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const installed = ['chromium', 'chromium-browser', 'google-chrome']
    .flatMap((name) => folders.map((folder) => join(folder, name)))
    .find((path) => existsSync(path));
  const found = process.env.CHROMIUM ?? installed;
  if (found) return found;
  throw new Error('The browser tests need Chromium. Install it, or set CHROMIUM to its path.');
}

/**
 * Opens a page in a Chromium that closes when the test ends. `problems` fills with the page's
 * errors and dialogs, and with requests to anywhere but the page's own origin, which are blocked.
 */
export async function openPage(t, url, viewport = { width: 1100, height: 800 }) {
  const browser = await chromium.launch({ executablePath: findChromium() });
  t.teardown(() => browser.close());
  const page = await browser.newPage({ viewport });
  const problems = [];
  page.on('pageerror', (error) => problems.push(`error: ${error.message}`));
  page.on('console', (message) => {
    if (message.type() === 'error') problems.push(`console: ${message.text()}`);
  });
  page.on('dialog', (dialog) => {
    problems.push(`dialog: ${dialog.message()}`);
    return dialog.dismiss();
  });
  await page.route(
    (other) => other.origin !== new URL(url).origin,
    (route) => {
      problems.push(`request: ${route.request().url()}`);
      return route.abort();
    },
  );
  await page.goto(String(url));
  return { page, problems };
}
