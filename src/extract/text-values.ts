const ISO_TIME = /^(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d:\d\d)(\.\d+)?$/;

/** Epoch milliseconds, NaN for empty text, and undefined for text that is no time. */
export function parseTime(text: string): number | undefined {
  if (text.trim() === '') return NaN;
  const [, date, clock, fraction = ''] = ISO_TIME.exec(text.trim()) ?? [];
  const time = Date.parse(`${date}T${clock}${fraction}Z`);
  return !Number.isNaN(time) && new Date(time).toISOString().startsWith(date) ? time : undefined;
}

/** NaN for empty text, and undefined for text that is no number. */
export function parseNumber(text: string): number | undefined {
  if (text.trim() === '') return NaN;
  return /^[+-]?(\d+\.?\d*|\.\d+)$/.test(text.trim()) ? Number(text) : undefined;
}
