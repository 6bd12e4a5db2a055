import type { Comparison, EstimateAnswer, MethodFigures } from '../../analysis/estimate/estimate.js';
import { formatBytes, formatCount, formatSeconds, plural } from '../../support/format.js';
import { describeMonths } from '../../tlc/months.js';
import { formatTable } from './fit.js';
import type { Row } from './table.js';

const percent = (share: number): string => `${Number((100 * share).toPrecision(12))}%`;

const labelOf = ({ method, parameters }: MethodFigures): string =>
  method === 'sketch' ? `sketch ε=${parameters.epsilon}` : method;

/** A table rounds numbers and times, and has words for booleans, but a key must be shown as it is. */
function keysInFull(rows: readonly Row[]): Row[] {
  const loses = (value: unknown): boolean =>
    value instanceof Date || value === false || (typeof value === 'number' && Number(value.toFixed(2)) !== value);
  const names = Object.keys(rows[0]).filter((name) => name === '_id' || rows.some((row) => loses(row[name])));
  const inFull = (value: unknown): string =>
    value instanceof Date ? value.toISOString().slice(0, 19).replace('T', ' ') : String(value);
  return rows.map((row) => ({ ...row, ...Object.fromEntries(names.map((name) => [name, inFull(row[name])])) }));
}

const tableOf = (rows: readonly Row[]): string =>
  rows.length > 0 ? formatTable(keysInFull(rows)) : 'No trip that was counted has such a value.';

export function describeEstimate(answer: EstimateAnswer): string[] {
  const { method, parameters, confidence } = answer;
  const [how, bound] =
    method === 'sketch'
      ? [
          `${parameters.depth} × ${formatCount(parameters.width)} Count-Min Sketch`,
          'is never higher, and at most error_bound lower',
        ]
      : [`sample of ${formatCount(parameters.size)}`, 'is within error_bound'];
  return [
    tableOf(answer.rows),
    '',
    `From a ${how} of ${plural(answer.trips, 'trip')} (${describeMonths(answer.months)}), ` +
      `in ${formatBytes(answer.memory_bytes)} and ${formatSeconds(answer.read_seconds + answer.seconds)}.`,
    `The true count ${bound}, with ${percent(confidence)} confidence.`,
  ];
}

export function describeComparison({ rows, methods, trips, months, confidence, read_seconds }: Comparison): string[] {
  const sideBySide = rows.map(({ trips: exact, estimates, rank, ...key }) => ({
    rank,
    ...key,
    exact,
    ...Object.fromEntries(estimates.map((estimate, index) => [labelOf(methods[index + 1]), estimate.trips])),
  }));
  const figures = methods.map((method, index) => ({
    method: labelOf(method),
    error_bound: rows.reduce((most, { estimates }) => Math.max(most, estimates[index - 1]?.error_bound ?? 0), 0),
    max_error: method.max_error,
    mean_error_percent: method.mean_error_percent,
    top_found: `${method.top_found} of ${rows.length}`,
    seconds: method.seconds,
    memory: formatBytes(method.memory_bytes),
  }));
  return [
    tableOf(sideBySide),
    '',
    formatTable(figures),
    '',
    `Errors are over the rows above, and bounds hold with ${percent(confidence)} confidence.`,
    `The times leave out the ${formatSeconds(read_seconds)} to read ${plural(trips, 'trip')} (${describeMonths(months)}).`,
  ];
}
