import type { Settings } from '../../config/schema.js';
import { memoryLimitBytes } from '../../support/processes.js';
import type { ServerFolder } from './folder.js';

/** mongod would take half of the memory, which is too much for a guest on someone's laptop. */
const defaultCacheGb = (): number => Math.min(2, Math.max(0.25, memoryLimitBytes() / 2 ** 30 / 8));

export function mongodArguments(settings: Settings, folder: ServerFolder, port: number): string[] {
  return [
    ...['--dbpath', folder.data, '--logpath', folder.log],
    ...['--bind_ip', '127.0.0.1', '--port', String(port)],
    ...(process.platform === 'win32' ? [] : ['--nounixsocket']),
    ...['--wiredTigerCacheSizeGB', (settings.mongod_cache_gb ?? defaultCacheGb()).toFixed(2)],
    // Otherwise every connection and every bulk insert is a line in the log.
    ...['--quiet', '--slowms', '60000'],
  ];
}
