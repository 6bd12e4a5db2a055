const TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)?\s*(Z|[+-]\d\d:?\d\d)?$/i;

function inNewYork(instant: number): Date {
  // Swedish dates are written like ISO 8601's.
  const text = new Date(instant).toLocaleString('sv-SE', { timeZone: 'America/New_York' });
  return new Date(`${text.replace(' ', 'T')}Z`);
}

/** Reads New York wall time, whatever the host's zone. A time with an offset, and `now`, are converted to it. */
export function parseWallTime(text: string): Date | undefined {
  if (text === 'now') return inNewYork(Date.now());
  const [, day, hour, minute, second = '00', offset] = TIME.exec(text.trim()) ?? [];
  if (!day) return undefined;
  const written = `${day}T${hour.padStart(2, '0')}:${minute}:${second}`;
  const asWritten = new Date(`${written}Z`);
  // The parser would take February 30 for a day in March.
  if (Number.isNaN(asWritten.getTime()) || !asWritten.toISOString().startsWith(written)) return undefined;
  const time = offset ? inNewYork(Date.parse(written + offset.toUpperCase())) : asWritten;
  return Number.isNaN(time.getTime()) ? undefined : time;
}
