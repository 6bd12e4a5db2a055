import { MultiBar } from 'cli-progress';
import { formatBytes, formatCount, formatSeconds, secondsSince } from './format.js';

export interface ProgressTask {
  update(done: number, total: number): void;
  finish(): void;
}

export type ProgressUnit = 'rows' | 'trees' | 'bytes';

/** Everything that is written to stderr passes through here, so that log lines never tear a bar. */
export interface Progress {
  start(label: string, unit: ProgressUnit): ProgressTask;
  print(line: string): void;
}

const PLAIN_LINE_EVERY_MS = 5000;

function describe(unit: ProgressUnit, done: number, total: number, startedAt: number): string {
  const amount = unit === 'bytes' ? formatBytes : (count: number): string => `${formatCount(count)} ${unit}`;
  const rate = done / Math.max(secondsSince(startedAt), 0.001);
  const left = rate > 0 && total >= done ? `, ${formatSeconds((total - done) / rate)} left` : '';
  return `${amount(done)}, ${amount(rate)}/s${left}`;
}

function plainLines(stream: NodeJS.WriteStream): Progress {
  return {
    print: (line) => void stream.write(`${line}\n`),
    start(label, unit) {
      const startedAt = Date.now();
      let printedAt = startedAt;
      return {
        update(done, total) {
          if (Date.now() - printedAt < PLAIN_LINE_EVERY_MS) return;
          printedAt = Date.now();
          const percent = total > 0 ? `${Math.min(100, Math.floor((100 * done) / total))}%, ` : '';
          stream.write(`${label}: ${percent}${describe(unit, done, total, startedAt)}\n`);
        },
        finish() {},
      };
    },
  };
}

function bars(stream: NodeJS.WriteStream): Progress {
  const format = '{label} {bar} {percentage}% {detail}';
  let display: MultiBar | undefined;
  let active = 0;
  return {
    print(line) {
      if (!display) return void stream.write(`${line}\n`);
      display.log(`${line}\n`);
      display.update();
    },
    start(label, unit) {
      const startedAt = Date.now();
      display ??= new MultiBar({ stream, format, barsize: 16, clearOnComplete: true, linewrap: true, fps: 5 });
      const bar = display.create(1, 0, { label, detail: '' });
      active++;
      return {
        update(done, total) {
          bar.setTotal(Math.max(total, done, 1));
          bar.update(done, { detail: describe(unit, done, total, startedAt) });
        },
        finish() {
          display?.remove(bar);
          if (--active > 0) return;
          display?.stop();
          display = undefined;
        },
      };
    },
  };
}

export const createProgress = (stream: NodeJS.WriteStream): Progress => (stream.isTTY ? bars : plainLines)(stream);
