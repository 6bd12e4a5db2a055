import { formatCount } from '../../support/format.js';

export type Row = Record<string, unknown>;

/** Columns of these names hold codes, not amounts, and get no thousands separator. */
const CODE_COLUMN = /ID$|_type$|^year$/;

let twoDecimals: Intl.NumberFormat | undefined;

function formatAmount(value: number): string {
  twoDecimals ??= new Intl.NumberFormat('en-US', { minimumFractionDigits: 2, maximumFractionDigits: 2 });
  return twoDecimals.format(value);
}

/** Every name that any of the rows has, each after the name that it follows there. */
export function columnsOf(rows: readonly Row[]): string[] {
  const columns: string[] = [];
  for (const row of rows) {
    Object.keys(row).forEach((name, index, names) => {
      if (!columns.includes(name)) columns.splice(columns.indexOf(names[index - 1]) + 1, 0, name);
    });
  }
  return columns;
}

export function formatCells(name: string, values: unknown[]): string[] {
  const whole =
    values.every((value) => typeof value !== 'number' || Number.isInteger(value)) &&
    !/amount|avg|percent|_fee|surcharge|pay\b/.test(name);
  const formatNumber = CODE_COLUMN.test(name) ? String : whole ? formatCount : formatAmount;
  return values.map((value) => {
    if (typeof value === 'number') return formatNumber(value);
    if (value instanceof Date)
      return value
        .toISOString()
        .replace('T', ' ')
        .replace(name === 'day' ? / .*/ : /:\d\d\..*/, '');
    if (typeof value === 'boolean') return value ? 'yes' : 'no';
    if (typeof value === 'string') return value.replaceAll('\n', ' ');
    if (value === undefined) return '';
    return value === null ? '-' : JSON.stringify(value);
  });
}
