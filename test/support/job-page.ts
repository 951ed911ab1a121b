import { ownContext } from './context.js';

/** A context that serves the job page, and the address that it printed. */
export async function contextWithPage(t, options = {}) {
  const { write } = process.stderr;
  let printed = '';
  process.stderr.write = (text) => {
    printed += text;
    return true;
  };
  try {
    const sc = await ownContext(t, { ui: true, ...options });
    return { sc, url: new URL(/^Job page: (\S+)$/m.exec(printed)[1]) };
  } finally {
    process.stderr.write = write;
  }
}

/** The state that a served or saved page starts from. */
export function stateOf(html) {
  return JSON.parse(/application\/json">(.*?)<\/script>/.exec(html)[1]);
}
