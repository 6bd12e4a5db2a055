import type { ServiceMonth } from './months.js';
import { SERVICE_FACTS } from './services.js';

/** An id has nine digits for the row of the source file. */
export const MAX_ROWS_PER_FILE = 1_000_000_000;

/** The id of row 0: `1202401000000000` for yellow 2024-01. Every id is below 2^53, so a number holds it exactly. */
export function firstTripId({ service, month }: ServiceMonth): number {
  return Number(`${SERVICE_FACTS[service].digit}${month.replace('-', '')}`) * MAX_ROWS_PER_FILE;
}
