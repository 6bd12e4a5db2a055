import { once } from 'node:events';
import { appendFileSync, existsSync, mkdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { Writable } from 'node:stream';
import winston from 'winston';
import { codeOf, messageOf } from './errors.js';
import type { Progress } from './progress.js';
import { printable, redact } from './redact.js';

export interface LogFile {
  /** Ends in `.log`. Older lines are in `NAME1.log`, `NAME2.log` and so on. */
  file: string;
  maxFileBytes: number;
  maxFiles: number;
}

function rotate({ file, maxFiles }: LogFile): void {
  const generation = (age: number): string => (age === 0 ? file : file.replace(/\.log$/, `${age}.log`));
  rmSync(generation(maxFiles - 1), { force: true });
  for (let age = maxFiles - 1; age > 0; age--) {
    try {
      renameSync(generation(age - 1), generation(age));
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') throw error;
    }
  }
}

/**
 * Stands in for winston's File transport, which loses lines when it rotates and stalls on a full disk. Lines are few,
 * so each is written at once and by name: a kill loses none, and processes can share the file.
 */
function appendLine(logFile: LogFile, line: string): void {
  const size = statSync(logFile.file, { throwIfNoEntry: false })?.size;
  if (size === undefined) mkdirSync(dirname(logFile.file), { recursive: true });
  else if (size >= logFile.maxFileBytes) rotate(logFile);
  appendFileSync(logFile.file, line);
}

export const LOG_LEVELS = ['error', 'warn', 'info', 'debug'] as const;
type Level = (typeof LOG_LEVELS)[number];

export interface Log extends Record<Level, (message: string) => void> {
  /** Lets the log make its file. Until then it only adds to one that exists, so a mere look leaves nothing behind. */
  keep?(): void;
}

export interface LogOptions extends LogFile {
  level: Level;
}

const PREFIXES: Partial<Record<string, string>> = { error: 'error: ', warn: 'warning: ', debug: 'debug: ' };

/** Logs to stderr and to rotated JSON files. A log file that cannot be written never stops the work. */
export function createLog(options: LogOptions, progress: Progress): Log & { close(): Promise<void> } {
  const print = (level: string, message: string): void =>
    progress.print(printable(`${PREFIXES[level] ?? ''}${message}`));
  let warned = false;
  let waiting: string[] | undefined = existsSync(options.file) ? undefined : [];
  const save = (line: string): void => {
    try {
      if (waiting) waiting.push(line);
      else appendLine(options, line);
    } catch (error) {
      if (!warned) print('warn', `Cannot write the log file ${options.file}: ${messageOf(error)}`);
      warned = true;
    }
  };
  const stream = new Writable({
    objectMode: true,
    write(entry: { level: string; message: string }, _encoding, done): void {
      print(entry.level, entry.message);
      save(`${JSON.stringify(entry)}\n`);
      done();
    },
  });
  const logger = winston.createLogger({
    level: options.level,
    format: winston.format.timestamp(),
    defaultMeta: { pid: process.pid },
    transports: [new winston.transports.Stream({ stream })],
  });

  const writer = (level: Level) => (message: string) => {
    if (logger.writable) logger.log({ level, message: redact(message) });
  };
  return {
    error: writer('error'),
    warn: writer('warn'),
    info: writer('info'),
    debug: writer('debug'),
    keep(): void {
      const lines = waiting ?? [];
      waiting = undefined;
      lines.forEach(save);
    },
    async close(): Promise<void> {
      if (logger.writable) await once(logger.end(), 'finish');
    },
  };
}
