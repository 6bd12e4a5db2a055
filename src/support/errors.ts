interface ErrorTraits extends ErrorOptions {
  /** Trying again soon may help. */
  retryable?: boolean;
  /** How long the other side asked us to wait. */
  retryAfterMs?: number;
}

/** A failure that is no bug. Its message says what happened and what to do next. */
export class EtlError extends Error {
  readonly retryable: boolean;
  readonly retryAfterMs: number;

  constructor(message: string, { retryable = false, retryAfterMs = 0, ...options }: ErrorTraits = {}) {
    super(message, options);
    this.name = new.target.name;
    this.retryable = retryable;
    this.retryAfterMs = retryAfterMs;
  }
}

/** The command line or the settings are wrong: exit code 2. */
export class UsageError extends EtlError {}

/** A file's content cannot be loaded. */
export class FileError extends EtlError {}

/** The CDN or MongoDB is out of service, so there is no point in going on to other months. */
export class OutageError extends EtlError {}

/** An error as plain data. Crossing to another thread would strip an `Error` of its class and traits. */
export interface ErrorData {
  name: string;
  message: string;
  retryable: boolean;
}

export function toErrorData(error: unknown): ErrorData {
  const known = error instanceof EtlError ? error : new EtlError(messageOf(error));
  return { name: known.name, message: known.message, retryable: known.retryable };
}

export function fromErrorData({ name, message, retryable }: ErrorData): EtlError {
  const ErrorClass = [UsageError, FileError, OutageError].find((candidate) => candidate.name === name) ?? EtlError;
  return new ErrorClass(message, { retryable });
}

export const codeOf = (error: unknown): unknown => (error as { code?: unknown } | undefined)?.code;

export const isDiskFull = (error: unknown): boolean => codeOf(error) === 'ENOSPC' || codeOf(error) === 'EDQUOT';

export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  if (error instanceof AggregateError && error.message === '') return messageOf(error.errors[0]);
  if (isDiskFull(error)) {
    return `The disk is full (${error.message}). Free some space, or set delete_downloads, and run again.`;
  }
  return error.message;
}
