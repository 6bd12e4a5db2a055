import { InvalidArgumentError, Option } from 'commander';
import { DEFAULT_SEED } from '../analysis/reservoir.js';

/** Reads a plain decimal number, which `Number` alone would also take from "", "0x10" and "Infinity". */
export const numberArgument =
  (rule: string, holds: (value: number) => boolean) =>
  (text: string): number => {
    if (!/^(\d+\.?\d*|\.\d+)(e-?\d+)?$/i.test(text) || !holds(Number(text)))
      throw new InvalidArgumentError(`It must be ${rule}.`);
    return Number(text);
  };

export const wholeArgument = (least: number, most: number): ((text: string) => number) =>
  numberArgument(
    `a whole number from ${least} to ${most}`,
    (value) => Number.isInteger(value) && value >= least && value <= most,
  );

export const seedOption = (): Option =>
  new Option('--seed <number>', 'the same seed and trips give the same result')
    .argParser(wholeArgument(0, 2 ** 32 - 1))
    .default(DEFAULT_SEED);
