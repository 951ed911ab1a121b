import { randomBytes, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { waitAtMost } from '../../cluster/launchers/shell/waiting.js';
import type { PageState } from './client/page-state.js';

const PUSH_INTERVAL_MS = 500;
/** How long the server waits for open pages to receive the final state. */
const FINAL_PUSH_TIMEOUT_MS = 1000;
const HEADERS = {
  'Cache-Control': 'no-store',
  'Referrer-Policy': 'no-referrer',
  'X-Content-Type-Options': 'nosniff',
  'X-Frame-Options': 'DENY',
};

/** Serves the page and a stream of its states, on loopback, to whoever has the token. */
export class PageServer {
  readonly #token = randomBytes(16).toString('hex');
  readonly #server = createServer((request, response) => this.#answer(request, response));
  readonly #watchers = new Set<ServerResponse>();
  readonly #snapshot: () => PageState;
  readonly #render: (run: PageState) => string;
  #timer: NodeJS.Timeout | undefined;

  constructor(snapshot: () => PageState, render: (run: PageState) => string) {
    this.#snapshot = snapshot;
    this.#render = render;
  }

  /** Returns the page's address. Neither the server nor an open page keeps the program running. */
  async listen(): Promise<string> {
    this.#server.on('connection', (socket) => socket.unref());
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    this.#server.unref();
    this.#timer = setInterval(() => this.#push(), PUSH_INTERVAL_MS).unref();
    const { port } = this.#server.address() as AddressInfo;
    return `http://127.0.0.1:${port}/?token=${this.#token}`;
  }

  /** Sends the final state to the open pages, and stops. */
  async close(): Promise<void> {
    clearInterval(this.#timer);
    const sent = [...this.#watchers].map(
      (watcher) => new Promise<void>((done) => watcher.end(this.#event(), done)),
    );
    await waitAtMost(FINAL_PUSH_TIMEOUT_MS, Promise.all(sent));
    this.#server.close();
    this.#server.closeAllConnections();
  }

  #event(): string {
    return `data: ${JSON.stringify(this.#snapshot())}\n\n`;
  }

  /** Each event is the whole state, so a slow page may skip some. */
  #push(): void {
    const ready = [...this.#watchers].filter((watcher) => !watcher.writableNeedDrain);
    const event = ready.length > 0 ? this.#event() : '';
    for (const watcher of ready) watcher.write(event);
  }

  #answer(request: IncomingMessage, response: ServerResponse): void {
    const [path, query] = (request.url ?? '').split('?');
    const head = (status: number, type: string): ServerResponse =>
      response.writeHead(status, { ...HEADERS, 'Content-Type': `${type}; charset=utf-8` });
    const given = Buffer.from(new URLSearchParams(query).get('token') ?? '');
    if (given.length !== this.#token.length || !timingSafeEqual(given, Buffer.from(this.#token))) {
      head(403, 'text/plain').end(
        'Open the whole address that the program printed, with its token.\n',
      );
    } else if (path === '/') head(200, 'text/html').end(this.#render(this.#snapshot()));
    else if (path === '/events') {
      head(200, 'text/event-stream').write(this.#event());
      this.#watchers.add(response);
      response.on('close', () => this.#watchers.delete(response));
    } else head(404, 'text/plain').end('There is no such page.\n');
  }
}
