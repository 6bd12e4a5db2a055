import type { Dispatcher } from 'undici';
import { EtlError, messageOf } from '../../support/errors.js';

export type Response = Dispatcher.ResponseData;

/** What tells one edition of a remote file from another. A mirror may offer none of it. */
export interface Edition {
  bytes?: number;
  etag?: string;
  last_modified?: string;
}

/** No connection could be made, or nothing came over it. */
export class UnreachableError extends EtlError {}

/** The server turns this client away for a time. */
export class BlockedError extends EtlError {}

const UNREACHABLE_CODES = [
  'ECONNREFUSED',
  'ENOTFOUND',
  'EAI_AGAIN',
  'ENETUNREACH',
  'EHOSTUNREACH',
  'UND_ERR_CONNECT_TIMEOUT',
  'UND_ERR_HEADERS_TIMEOUT',
];

export function header(response: Response, name: string): string | undefined {
  const value = response.headers[name];
  return Array.isArray(value) ? value[0] : value;
}

export function editionOf(response: Response): Edition {
  const partial = response.statusCode === 206;
  const length = partial ? header(response, 'content-range')?.split('/')[1] : header(response, 'content-length');
  const bytes = /^\d+$/.test(length ?? '') ? Number(length) : undefined;
  return { bytes, etag: header(response, 'etag'), last_modified: header(response, 'last-modified') };
}

/** True only on evidence: without an ETag or a date, equal sizes prove nothing. */
export function isSameEdition(a: Edition, b: Edition): boolean {
  if (a.bytes !== undefined && b.bytes !== undefined && a.bytes !== b.bytes) return false;
  if (a.etag && b.etag) return a.etag === b.etag;
  return a.last_modified !== undefined && a.last_modified === b.last_modified;
}

/** Drops the rest of a body, which undici reports as an error. */
export const discard = ({ body }: Response): void => void body.on('error', () => {}).destroy();

export async function bodyStart(response: Response, bytes: number): Promise<string> {
  let start = '';
  response.body.on('error', () => {});
  for await (const chunk of response.body) {
    start += (chunk as Buffer).toString('latin1', 0, bytes);
    if (start.length >= bytes) break;
  }
  return start;
}

export const looksLikeMarkup = (start: string): boolean => /^(\xEF\xBB\xBF)?\s*</.test(start);

function retryAfterMs(response: Response): number {
  const value = header(response, 'retry-after') ?? '';
  return (/^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now()) || 0;
}

/** A firewall answered in the server's place. */
export const blocked = (url: string, response: Response): EtlError =>
  new BlockedError(
    `The request for ${url} was blocked: HTTP ${response.statusCode} with a web page in place of the file. ` +
      'The CDN lifts a block within about ten minutes; if this lasts, check for a firewall or proxy.',
    { retryable: true, retryAfterMs: retryAfterMs(response) },
  );

/** Returns if the answer says that there is no such file, and throws what any other refusal means. */
export async function expectAbsent(url: string, response: Response): Promise<void> {
  const status = response.statusCode;
  const start = await bodyStart(response, 2048);
  if (status === 404 || status === 410) return;
  // S3 answers 403 for a missing file, just as a firewall does for a blocked client. Only the body differs.
  if (status === 403 && start.includes('AccessDenied') && !/<html/i.test(start)) return;
  if (status === 403) throw blocked(url, response);
  if (status === 408 || status === 429 || status >= 500) {
    throw new (status === 429 ? BlockedError : EtlError)(`${url} answered HTTP ${status}. Try again later.`, {
      retryable: true,
      retryAfterMs: retryAfterMs(response),
    });
  }
  const cause = status >= 300 && status < 400 ? 'redirects without end' : `answered HTTP ${status}`;
  throw new EtlError(`${url} ${cause}. Check --base-url.`);
}

/** A part that has vanished was finished or removed by another process, and is simply fetched again. */
const isDiskError = (code: string, syscall: string): boolean =>
  ['mkdir', 'open', 'write', 'fsync', 'rename'].includes(syscall) && !['EPIPE', 'ECONNRESET', 'ENOENT'].includes(code);

export function explainTransferError(url: string, error: unknown): unknown {
  const { code = '', syscall = '' } = error as NodeJS.ErrnoException;
  if (error instanceof EtlError || isDiskError(String(code), syscall)) return error;
  if (UNREACHABLE_CODES.includes(code) || syscall === 'connect' || /CERT|SSL|TLS/.test(code)) {
    return new UnreachableError(
      `Cannot reach ${new URL(url).origin}: ${messageOf(error)}. Check the network, HTTPS_PROXY and --base-url. ` +
        'Without a network, `taxi-etl load FILE` takes local files.',
      { retryable: true },
    );
  }
  const stalled = /TIMEOUT/.test(code) || (error as Error).name === 'TimeoutError';
  return new EtlError(
    `The transfer of ${url} ${stalled ? 'stalled' : `broke off (${messageOf(error)})`}. Run again to resume.`,
    {
      retryable: true,
    },
  );
}
