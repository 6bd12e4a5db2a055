// The commands for programs. Each resolves to what its `--json` prints, and prints nothing itself.
import { z } from 'zod';
import { asJson, callCommand, rangeText } from './api/call.js';
import * as commands from './api/commands.js';
import { summaryOf } from './api/summary.js';
import type {
  BackfillOptions,
  LoadFilesOptions,
  Options,
  QueryOptions,
  ResultRow,
  RunOptions,
  RunSummary,
  StatusReport,
} from './api/types.js';
import { ZONE_FORMS, zoneNamed } from './extract/text/time-zones.js';
import { DATE_ORDERS } from './extract/text/times.js';

export type * from './api/types.js';

const flag = z.boolean().optional();
const text = z.string().optional();
const place = z.union([z.string(), z.int().transform(String)], 'expected an id or a name').optional();

/**
 * Loads every new month, and reloads recent ones that were republished. A month that fails does not reject the
 * promise, and nor does a signal that comes during the work: the summary's `status` tells of both.
 */
export function run(options: RunOptions = {}): Promise<RunSummary> {
  return callCommand(options, { dry_run: flag }, async (context, { dry_run }) =>
    asJson(summaryOf(context, await commands.run(context, { dryRun: dry_run }))),
  );
}

/** Loads a range of months, skipping those that are up to date. Failures are told as by `run`. */
export function backfill(options: BackfillOptions): Promise<RunSummary> {
  return callCommand(
    options,
    { range: rangeText, force: flag, dry_run: flag },
    async (context, { range, force, dry_run }) =>
      asJson(summaryOf(context, await commands.backfill(context, range, { force, dryRun: dry_run }))),
  );
}

/** Loads local files. Failures are told as by `run`. */
export function load(options: LoadFilesOptions): Promise<RunSummary> {
  const shape = {
    files: z.array(z.string().min(1)).min(1),
    months: rangeText.optional(),
    date_order: z.enum(DATE_ORDERS).optional(),
    source_timezone: z.string().transform(zoneNamed).refine(Boolean, ZONE_FORMS).optional(),
    force: flag,
  };
  return callCommand(options, shape, async (context, { files, date_order, source_timezone, ...args }) => {
    const namesService = options.service !== undefined;
    const result = await commands.load(context, files, {
      ...args,
      dateOrder: date_order,
      sourceTimezone: source_timezone,
      namesService,
    });
    return asJson(summaryOf(context, result));
  });
}

/** The loaded months, gaps, failures, the last run and sizes. */
export function status(options: Options = {}): Promise<StatusReport> {
  return callCommand(options, {}, async (context) => {
    const report = await commands.status(context);
    context.signal.throwIfAborted();
    return asJson(report);
  });
}

/** A result, merged over the loaded months. */
export function query(options: QueryOptions = {}): Promise<ResultRow[]> {
  const shape = {
    name: text,
    months: rangeText.optional(),
    top: z.union([z.int().positive(), z.literal(['all', Infinity])], 'expected a count, or "all"').optional(),
    sort: text,
    combine: flag,
    ...{ zone: place, borough: text, from: place, to: place, company: text },
  };
  return callCommand(options, shape, async (context, { name, top, ...question }) => {
    if (name === undefined) return commands.listResults();
    return commands.query(context, name, { ...question, top: top === 'all' ? Infinity : top }, async (answer) => {
      const rows: ResultRow[] = [];
      for await (const document of answer.documents) {
        context.signal.throwIfAborted();
        rows.push(asJson(document));
      }
      return rows;
    });
  });
}
