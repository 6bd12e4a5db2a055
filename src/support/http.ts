import { unescape } from 'node:querystring';
import { EnvHttpProxyAgent } from 'undici';
import { VERSION } from './package.js';

const CONNECT_TIMEOUT_MS = 4000;

/** Honours HTTP_PROXY, HTTPS_PROXY and NO_PROXY, which undici's default agent ignores. */
export const createAgent = (stallMs: number): EnvHttpProxyAgent =>
  new EnvHttpProxyAgent({ connect: { timeout: CONNECT_TIMEOUT_MS }, headersTimeout: stallMs, bodyTimeout: stallMs });

/** A User-Agent, and the credentials in the URL, which undici would drop. */
export function headersFor(url: string): Record<string, string> {
  const { username, password } = new URL(url);
  const credentials = Buffer.from(`${unescape(username)}:${unescape(password)}`).toString('base64');
  return { 'user-agent': `taxi-etl/${VERSION}`, ...(username && { authorization: `Basic ${credentials}` }) };
}
