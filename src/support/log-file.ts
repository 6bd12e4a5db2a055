import { appendFileSync, mkdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf } from './errors.js';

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
export function appendLine(logFile: LogFile, line: string): void {
  const size = statSync(logFile.file, { throwIfNoEntry: false })?.size;
  if (size === undefined) mkdirSync(dirname(logFile.file), { recursive: true });
  else if (size >= logFile.maxFileBytes) rotate(logFile);
  appendFileSync(logFile.file, line);
}
