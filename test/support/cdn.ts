import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';

const ACCESS_DENIED =
  '<?xml version="1.0" encoding="UTF-8"?>\n<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>';

/**
 * A real HTTP server that behaves like the TLC's CDN. Set `intercept` to make it misbehave: it is called with
 * (request, response, body) and returns true if it has answered.
 */
export async function startCdn() {
  const cdn = {
    url: '',
    files: new Map<string, Buffer>(),
    requests: [] as { path: string; headers: any }[],
    /** Turn these off for a plain mirror. */
    features: { etag: true, ranges: true, accessDenied: true },
    intercept: undefined as any,
    put: (path, body) => void cdn.files.set(`/${path}`, Buffer.from(body)),
    /** The requests for a file that were more than a probe. */
    downloadsOf: (name) =>
      cdn.requests.filter(({ path, headers }) => path.endsWith(name) && !/^bytes=0-\d/.test(headers.range ?? '')),
    close: () => server.close().closeAllConnections(),
  };

  const server = createServer((request, response) => {
    const body = cdn.files.get(request.url);
    cdn.requests.push({ path: request.url, headers: request.headers });
    if (cdn.intercept?.(request, response, body)) return;
    if (!body)
      return cdn.features.accessDenied ? response.writeHead(403).end(ACCESS_DENIED) : response.writeHead(404).end();

    const etag = etagOf(body);
    if (cdn.features.etag) response.setHeader('etag', etag);
    const range = cdn.features.ranges && /^bytes=(\d+)-(\d*)$/.exec(request.headers.range ?? '');
    if (!range || (request.headers['if-range'] ?? etag) !== etag)
      return response.writeHead(200, { 'content-length': body.length }).end(body);
    const [start, end] = [Number(range[1]), Math.min(Number(range[2] || Infinity), body.length - 1)];
    if (start >= body.length) return response.writeHead(416).end();
    response
      .writeHead(206, { 'content-range': `bytes ${start}-${end}/${body.length}` })
      .end(body.subarray(start, end + 1));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  cdn.url = `http://127.0.0.1:${(server.address() as any).port}`;
  return cdn;
}

export const etagOf = (body) => `"${createHash('md5').update(body).digest('hex')}"`;
