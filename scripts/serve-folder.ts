import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join, normalize } from 'node:path';
import { pipeline } from 'node:stream/promises';

async function answer(folder: string, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const path = join(folder, normalize(request.url ?? '/'));
  const file = await stat(path).catch(() => undefined);
  if (!file?.isFile()) return void response.writeHead(404).end();
  response.writeHead(200, { 'content-length': file.size, 'last-modified': file.mtime.toUTCString() });
  await pipeline(createReadStream(path), response).catch(() => {});
}

/** Serves a folder on loopback as the plainest kind of mirror: no ETag and no ranges. */
export async function serveFolder(folder: string): Promise<{ url: string; close(): void }> {
  const server = createServer((request, response) => void answer(folder, request, response)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close: () => server.close().closeAllConnections(),
  };
}
