import { isBlank, MINUS, ZERO } from './characters.js';

export type DecimalMark = '.' | ',';

const grammar = (mark: string, groupMark: string): RegExp =>
  new RegExp(
    `^(?=[${mark}]?\\d)(\\d*|[1-9]\\d{0,2}([${groupMark} '’])\\d{3}(?:\\2\\d{3})*)(?:[${mark}](\\d*))?(e[+-]?\\d+)?$`,
    'i',
  );

const GRAMMARS = { '.': grammar('.', ','), ',': grammar(',', '.') };
/** `-5`, `-$5`, `$-5`, `5 $`, and the accountant's `($5)`. */
const SIGNED =
  /^(?:\(\$? ?(?<owed>[^()]+)\)|(?:(?<before>[+-]?) ?\$? ?|\$ ?(?<after>[+-]))(?<digits>[\d.,].*?)(?: ?\$)?)$/;
const MAX_LENGTH = 100;

function readWith(text: string, mark: DecimalMark): number | undefined {
  const narrow = text.replace(/[０-９．，－]/g, (wide) => wide.normalize('NFKC'));
  const plain = narrow.replace(/\s/g, ' ').replace('\u2212', '-');
  const { owed, before, after, digits = owed } = SIGNED.exec(plain)?.groups ?? {};
  const match = digits && GRAMMARS[mark].exec(digits);
  if (!match) return undefined;
  const [, whole, , fraction = '', exponent = ''] = match;
  const value = Number(`0${whole.replace(/\D/g, '')}.${fraction}${exponent}`);
  if (!Number.isFinite(value)) return undefined;
  return owed || before === '-' || after === '-' ? -value : value;
}

/** NaN for a blank, and undefined for text that is no number. Without a mark, so is `1,234`, which has two readings. */
export function parseNumber(text: string, mark: DecimalMark | undefined): number | undefined {
  if (isBlank(text)) return NaN;
  if (text.length > MAX_LENGTH) return undefined;
  if (mark) return readWith(text, mark);
  const [withPoint, withComma] = [readWith(text, '.'), readWith(text, ',')];
  const isAmbiguous = withPoint !== undefined && withComma !== undefined && withPoint !== withComma;
  return isAmbiguous ? undefined : (withPoint ?? withComma);
}

/** The decimal mark that nearly all telling values use. 'mixed' if they disagree, and undefined if none tells. */
export function decimalMarkOf(samples: readonly string[]): DecimalMark | 'mixed' | undefined {
  const votes = { '.': 0, ',': 0 };
  for (const text of new Set(samples)) {
    if (text.length > MAX_LENGTH || !/[.,]/.test(text)) continue;
    const marks = (['.', ','] as const).filter((mark) => readWith(text, mark) !== undefined);
    if (marks.length === 1) votes[marks[0]]++;
  }
  if (votes['.'] + votes[','] === 0) return undefined;
  return votes['.'] > 3 * votes[','] ? '.' : votes[','] > 3 * votes['.'] ? ',' : 'mixed';
}

/** Up to here the digits and the power of ten are exact in a double, so one division rounds correctly. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

/** Reads the likes of `-12.5` without making a string. Undefined leaves the value to `parseNumber`. */
export function quickNumber(bytes: Buffer, start: number, end: number, markByte: number): number | undefined {
  const first = bytes[start] === MINUS ? start + 1 : start;
  let mantissa = 0;
  let markAt = -1;
  for (let at = first; at < end; at++) {
    const digit = bytes[at] - ZERO;
    if (digit >= 0 && digit <= 9) mantissa = mantissa * 10 + digit;
    else if (bytes[at] === markByte && markAt < 0) markAt = at;
    else return undefined;
  }
  const digits = end - first - (markAt < 0 ? 0 : 1);
  if (digits < 1 || digits > MAX_LENGTH / 2) return undefined;
  if (digits > EXACT_DIGITS) return Number(bytes.toString('latin1', start, end).replace(',', '.'));
  const value = markAt < 0 ? mantissa : mantissa / POWERS_OF_TEN[end - markAt - 1];
  return first > start ? -value : value;
}
