// A small S3 and web server that a test can make misbehave. The path /b/KEY is the object KEY.
import { createHash, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';

const PAGE_KEYS = 3;
const xmlText = (text) => text.replace(/[<>&"]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const tag = (name, text) => `<${name}>${xmlText(String(text))}</${name}>`;
const etagOf = (bytes) => `"${createHash('md5').update(bytes).digest('hex')}"`;

/** An S3 error. Like Amazon's, it quotes the request, which must not reach the user. */
export const failure = (status, code, call) => ({
  status,
  body: `<Error>${tag('Code', code)}${tag('Message', `${call?.url} ${call?.headers.authorization}`)}</Error>`,
});

export async function startFakeServer() {
  const objects = new Map();
  const uploads = new Map();

  function list({ query }) {
    const after = Buffer.from(query.get('continuation-token') ?? '', 'base64').toString();
    const keys = [...objects.keys()].filter((k) => k.startsWith(query.get('prefix')) && k > after);
    const page = keys.sort().slice(0, PAGE_KEYS);
    const entries = page.map((key) => {
      const bytes = objects.get(key);
      return `<Contents>${tag('Key', encodeURIComponent(key).replaceAll('%20', '+'))}${tag('Size', bytes.length)}${tag('ETag', etagOf(bytes))}</Contents>`;
    });
    const token = tag('NextContinuationToken', Buffer.from(page.at(-1) ?? '').toString('base64'));
    const more = tag('IsTruncated', keys.length > page.length);
    return {
      body: `<ListBucketResult>${tag('EncodingType', query.get('encoding-type'))}${more}${token}${entries.join('')}</ListBucketResult>`,
    };
  }

  function get({ key, headers }) {
    const bytes = objects.get(key);
    if (!bytes) return failure(404, 'NoSuchKey');
    const etag = etagOf(bytes);
    const [, first, last] = /bytes=(\d+)-(\d+)/.exec(headers.range) ?? [];
    if (first === undefined) return { headers: { etag }, body: bytes };
    if (Number(first) >= bytes.length) return failure(416, 'InvalidRange');
    const body = bytes.subarray(Number(first), Number(last) + 1);
    const range = `bytes ${first}-${Number(first) + body.length - 1}/${bytes.length}`;
    return { status: 206, headers: { etag, 'content-range': range }, body };
  }

  function multipart({ method, key, query, body }) {
    const id = query.get('uploadId');
    const upload = uploads.get(id);
    if (!upload) return failure(404, 'NoSuchUpload');
    if (method === 'PUT') {
      upload.pieces.set(etagOf(body), body);
      return { headers: { etag: etagOf(body) } };
    }
    uploads.delete(id);
    const etags = [...String(body).matchAll(/<ETag>(.*?)</g)];
    if (method === 'POST')
      objects.set(key, Buffer.concat(etags.map(([, etag]) => upload.pieces.get(etag))));
    return {};
  }

  function answer(call) {
    const { method, key, query, body } = call;
    if (query.has('list-type')) return list(call);
    if (query.has('uploadId')) return multipart(call);
    if (query.has('uploads') && method === 'GET') {
      const open = [...uploads].filter(([, upload]) => upload.key.startsWith(query.get('prefix')));
      const entries = open.map(
        ([id, u]) => `<Upload>${tag('Key', u.key)}${tag('UploadId', id)}</Upload>`,
      );
      return { body: `<Result>${entries.join('')}</Result>` };
    }
    if (query.has('uploads')) {
      const id = randomUUID();
      uploads.set(id, { key, pieces: new Map() });
      return { body: `<Result>${tag('UploadId', id)}</Result>` };
    }
    if (method === 'PUT') objects.set(key, body);
    else if (method === 'DELETE') objects.delete(key);
    else return get(call);
    return {};
  }

  const fake = {
    objects,
    uploads,
    /** Every request. `isPresigned` marks those of workers. */
    calls: [],
    /**
     * Given a request and the right way to answer it, this may return another reply. A reply with
     * `cutAt` breaks off after that many bytes.
     */
    misbehave: undefined,
    put(files) {
      for (const [key, content] of Object.entries(files)) objects.set(key, Buffer.from(content));
    },
    keys: (prefix) => [...objects.keys()].filter((key) => key.startsWith(prefix)).sort(),
  };
  const server = createServer(async (request, response) => {
    const { method, headers, url } = request;
    const { pathname, searchParams: query } = new URL(url, 'http://localhost');
    // Amazon reads a bare plus sign in a path as a space.
    const key = decodeURIComponent(pathname.replaceAll('+', ' ')).slice('/b/'.length);
    const body = await buffer(request).catch(() => undefined);
    if (!body) return;
    const isPresigned = query.has('X-Amz-Signature');
    const call = { method, url, key, query, headers, body, isPresigned };
    fake.calls.push(call);
    const reply = fake.misbehave?.(call, answer) ?? answer(call);
    const bytes = Buffer.from(reply.body ?? '');
    response.writeHead(reply.status ?? 200, { 'content-length': bytes.length, ...reply.headers });
    if (reply.cutAt === undefined) response.end(bytes);
    else response.write(bytes.subarray(0, reply.cutAt), () => response.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return Object.assign(fake, {
    url: `http://127.0.0.1:${server.address().port}`,
    stop() {
      server.close();
      server.closeAllConnections();
    },
  });
}
