import { isUtf8 } from 'node:buffer';
import { defuse } from '../../support/csv.js';

export const [LINE_FEED, RETURN, SPACE, QUOTE, MINUS, POINT, SLASH, ZERO, COLON] = Buffer.from('\n\r "-./0:');

/** A line of the TLC's has under 300 bytes. */
export const MAX_LINE_BYTES = 1_000_000;

const WINDOWS_1252 = new TextDecoder('windows-1252');

/** Text that is not UTF-8 is taken for Windows-1252, which is what Excel saves in the Americas and western Europe. */
export function decodeText(bytes: Buffer, start = 0, end = bytes.length): string {
  const text = bytes.toString('utf8', start, end);
  if (!text.includes('\uFFFD') || isUtf8(bytes.subarray(start, end))) return text;
  // Without `stream`, some versions of Node decode as Latin-1, which lacks the curly quotes and the dashes.
  return WINDOWS_1252.decode(bytes.subarray(start, end), { stream: true });
}

/** How pandas, R, Spark, Excel and the databases write a missing value. */
export const isBlank = (text: string): boolean => /^(|nan|nat|null|\(null\)|none|<?na>?|#?n\/a|\\\\?n)$/i.test(text);

/** Text of a fixed width is filled up with zero bytes. */
export const unpadded = (text: string): string => text.replaceAll('\0', '');

/** Makes a piece of a file fit for a message: short, and with no control characters for a terminal to obey. */
export function quoted(text: string): string {
  const shown = text.length > 60 ? `${text.slice(0, 60)}…` : text;
  return `"${shown.replace(/[\p{Cc}\p{Cf}]/gu, ' ')}"`;
}

/** Takes back the apostrophe that our own CSV puts before a would-be formula. */
export const undefuse = (text: string): string =>
  text[0] === "'" && defuse(text.slice(1)) === text ? text.slice(1) : text;
