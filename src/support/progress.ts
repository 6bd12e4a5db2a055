import { MultiBar, type GenericFormatter } from 'cli-progress';
import { formatBytes, formatCount, formatSeconds, secondsSince } from './format.js';

export interface ProgressTask {
  update(done: number, total: number): void;
  finish(): void;
}

export type ProgressUnit = 'rows' | 'trees' | 'months' | 'bytes';

/** Everything that is written to stderr passes through here, so that log lines never tear a bar. */
export interface Progress {
  start(label: string, unit: ProgressUnit): ProgressTask;
  print(line: string): void;
}

const BAR_SIZE = 10;
const PLAIN_LINE_EVERY_MS = 5000;

/** How much is done, how fast, and how long the rest will take. */
function describe(unit: ProgressUnit, done: number, total: number, startedAt: number): string[] {
  const amount = unit === 'bytes' ? formatBytes : (count: number): string => `${formatCount(count)} ${unit}`;
  const rate = done / Math.max(secondsSince(startedAt), 0.001);
  const left = rate > 0 && total >= done ? [`${formatSeconds((total - done) / rate)} left`] : [];
  return [amount(done), `${amount(rate)}/s`, ...left];
}

/** A line that wraps cannot be drawn over. The amount is cut first, then the rate, and then the label. */
export function barLine(label: string, share: number, details: readonly string[], columns: number): string {
  const bar = `${'='.repeat(Math.round(share * BAR_SIZE)).padEnd(BAR_SIZE, '-')} ${Math.floor(100 * share)}%`;
  const lines = details.map((_, first) => `${label} ${bar} ${details.slice(first).join(', ')}`);
  const shortest = `${label.slice(0, Math.max(0, columns - bar.length - 2))} ${bar}`.slice(0, columns - 1);
  return lines.find((line) => line.length < columns) ?? shortest;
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
          stream.write(`${label}: ${percent}${describe(unit, done, total, startedAt).join(', ')}\n`);
        },
        finish() {},
      };
    },
  };
}

function bars(stream: NodeJS.WriteStream): Progress {
  const format: GenericFormatter = (_, { progress }, { label, details }: { label: string; details: string[] }) =>
    barLine(label, progress, details, stream.columns || 80);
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
      display ??= new MultiBar({ stream, format, clearOnComplete: true, linewrap: true, fps: 5 });
      const bar = display.create(1, 0, { label, details: [] });
      active++;
      return {
        update(done, total) {
          bar.setTotal(Math.max(total, done, 1));
          bar.update(done, { details: describe(unit, done, total, startedAt) });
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

/** Shows no bars, and gives the lines to `print`. */
export const silentProgress = (print: Progress['print'] = () => {}): Progress => ({
  print,
  start: () => ({ update() {}, finish() {} }),
});
