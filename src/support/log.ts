import { once } from 'node:events';
import { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import winston from 'winston';
import { messageOf } from './errors.js';
import type { Progress } from './progress.js';
import { printable, redact } from './redact.js';

export const LOG_LEVELS = ['error', 'warn', 'info', 'debug'] as const;
type Level = (typeof LOG_LEVELS)[number];

export type Log = Record<Level, (message: string) => void>;

export interface LogOptions {
  level: Level;
  file: string;
  maxFileBytes: number;
  maxFiles: number;
}

const FLUSH_WAIT_MS = 1000;
const PREFIXES: Partial<Record<string, string>> = { error: 'error: ', warn: 'warning: ', debug: 'debug: ' };

function terminalTransport(progress: Progress): winston.transport {
  const stream = new Writable({
    objectMode: true,
    write({ level, message }: { level: string; message: string }, _encoding, done): void {
      progress.print(printable(`${PREFIXES[level] ?? ''}${message}`));
      done();
    },
  });
  return new winston.transports.Stream({ stream });
}

/** Logs to stderr and to rotated JSON files. A log file that cannot be written never stops the work. */
export function createLog(options: LogOptions, progress: Progress): Log & { close(): Promise<void> } {
  const logger = winston.createLogger({
    level: options.level,
    format: winston.format.combine(winston.format.timestamp(), winston.format.json()),
    defaultMeta: { pid: process.pid },
    transports: [terminalTransport(progress)],
  });
  let file: winston.transport | undefined;
  const giveUpFile = (error: unknown): void => {
    if (file) logger.remove(file);
    file = undefined;
    logger.warn(`Cannot write the log file ${options.file}: ${messageOf(error)}`);
  };
  logger.on('error', giveUpFile);
  try {
    const { file: filename, maxFileBytes: maxsize, maxFiles } = options;
    file = new winston.transports.File({ filename, maxsize, maxFiles, tailable: true });
    logger.add(file);
  } catch (error) {
    giveUpFile(error);
  }

  const writer = (level: Level) => (message: string) => {
    if (logger.writable) logger.log(level, redact(message));
  };
  return {
    error: writer('error'),
    warn: writer('warn'),
    info: writer('info'),
    debug: writer('debug'),
    async close(): Promise<void> {
      const flushed = once(file ?? logger, 'finish').catch(() => undefined);
      logger.end();
      const patience = new AbortController();
      await Promise.race([flushed, sleep(FLUSH_WAIT_MS, undefined, { signal: patience.signal })]);
      patience.abort();
    },
  };
}
