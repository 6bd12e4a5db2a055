import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { secondsSince } from '../../src/support/format.js';

export interface Usage {
  seconds: number;
  cpuSeconds: number;
  peakBytes?: number;
}

export const BENCH_DIR = '.cache/bench';

const REPORT_USAGE = new URL('./report-usage.js', import.meta.url).href;

/** Times a program from start to exit. It reports its own CPU time and peak memory on descriptor 3. */
export async function measure(
  command: string,
  args: string[],
  onStart?: (pid: number) => void,
): Promise<Usage & { stdout: string }> {
  const startedAt = Date.now();
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe', 'pipe'] });
  const outputs = Promise.all([1, 2, 3].map((descriptor) => text(child.stdio[descriptor] as Readable)));
  if (child.pid) onStart?.(child.pid);
  const [code] = (await once(child, 'exit')) as [number | null];
  const seconds = secondsSince(startedAt);
  const [stdout, stderr, usage] = await outputs;
  if (code !== 0) throw new Error(`${command} failed:\n${stderr}`);
  return { seconds, stdout, ...(JSON.parse(usage) as Omit<Usage, 'seconds'>) };
}

export const measureNode = (args: string[], onStart?: (pid: number) => void): ReturnType<typeof measure> =>
  measure(process.execPath, ['--import', REPORT_USAGE, ...args], onStart);

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2;
}
