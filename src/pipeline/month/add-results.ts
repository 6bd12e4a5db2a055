// Computes the results that a release has added or changed, for a month whose trips stay as they are.
import type { TripFile } from '../../extract/trip-file.js';
import type { AddResults } from '../../plan/month-plan.js';
import { Counter } from '../../results/counter.js';
import { schemaOf, scopeOf } from '../../services/index.js';
import { REJECTED, tripsName } from '../../store/catalog/collections.js';
import { prepareDatabase } from '../../store/catalog/prepare.js';
import { findLookup } from '../../store/catalog/zones.js';
import { patienceOf, patiently } from '../../store/connect/errors.js';
import type { Lease } from '../../store/lease/lease.js';
import { publishResults } from '../../store/publish/publish.js';
import { idsOfMonth } from '../../store/publish/shared-collections.js';
import { decodeTrips } from '../../store/read/decode.js';
import { tripPages } from '../../store/read/trip-pages.js';
import { EtlError } from '../../support/errors.js';
import { formatCount, plural } from '../../support/format.js';
import { batchOf, type Texts } from '../../tlc/batch.js';
import { monthLabel } from '../../tlc/months.js';
import { createCleaner } from '../../transform/clean.js';
import type { Facts } from '../../transform/facts.js';
import type { Connected, With } from '../job/job.js';
import { build, type BuiltMonth } from './build.js';
import type { LeasedMonth } from './month.js';

type Counted = Pick<BuiltMonth, 'tallies'> & { facts: Pick<Facts, 'rows_loaded' | 'rows_rejected'> };

const PAGE_ROWS = 8192;
const RAW = { name: 'raw', type: 'string' } as const;

/** Stored rows go through the same cleaning as when they were loaded, and so fall into the same places. */
async function countStoredRows(job: Connected, { load, results }: AddResults): Promise<Counted> {
  const { db } = job.store;
  const schema = schemaOf(load.service);
  const zones = await patiently(job, () => findLookup(db, load.lookup_id));
  const clean = createCleaner(schema, load.cleaning, [load.month]);
  const counter = new Counter(results, scopeOf(load.service, zones), load.month);
  const facts = { rows_loaded: 0, rows_rejected: 0 };
  const stored = Object.entries(schema.fields).filter(([name]) => name in load.checksums);
  const specs = [{ name: '_id', type: 'double' } as const, ...stored.map(([name, { type }]) => ({ name, type })), RAW];
  const paging = { size: PAGE_ROWS, filter: idsOfMonth(load), fields: specs.slice(1).map(({ name }) => name) };
  const bar = job.progress.start(`results of ${monthLabel(load)}`, 'rows');
  try {
    for (const collection of [tripsName(load), REJECTED]) {
      for await (const page of tripPages(db, load, { ...paging, collection }, patienceOf(job))) {
        job.signal.throwIfAborted();
        const { size, columns } = decodeTrips(page, specs);
        const batch = { ...batchOf(schema.fields, columns.slice(1, -1), size), size };
        (columns.at(-1)?.values as Texts).forEach((raw, row) => raw !== undefined && batch.unreadable.set(row, raw));
        const cleaned = clean(batch);
        const [rows] = cleaned.months;
        counter.add(cleaned, rows);
        facts.rows_loaded += rows.kept.length;
        facts.rows_rejected += rows.rejected.length;
        bar.update(facts.rows_loaded + facts.rows_rejected, load.rows_read);
      }
    }
  } finally {
    bar.finish();
  }
  return { facts, tallies: new Map(results.map((result) => [result, counter.piecesOf(result)])) };
}

/** By the month's own cleaning and zone lookup, whatever the settings say today. */
async function countFile(
  job: With<'pool' | 'zones'>,
  lease: Lease,
  plan: AddResults,
  file: TripFile,
  leases: readonly Lease[],
): Promise<Counted> {
  const { cleaning, lookup_id, lacks_zone_shapes } = plan.load;
  const all = leases.map((other): LeasedMonth => ({
    lease: other,
    plan: other === lease ? plan : { kind: 'skip', outcome: 'up_to_date' },
  }));
  const shapes = file.layout.needsZoneShapes && !lacks_zone_shapes ? await job.zones.shapes() : undefined;
  if (file.layout.needsZoneShapes && !lacks_zone_shapes && !shapes)
    throw new EtlError('Its new results need the zone shapes, which it was loaded with. Give --zone-shapes FILE.');
  const zones = await patiently(job, () => findLookup(job.store.db, lookup_id));
  const built = await build(job, { file, months: all, schema: schemaOf(lease.month.service), cleaning, zones, shapes });
  return built[leases.indexOf(lease)];
}

/** From `file`, which must be the one that the month was loaded from, with the leases of all its months. Else from the trips. */
export async function addResults(
  job: With<'pool' | 'zones' | 'journal'>,
  lease: Lease,
  plan: AddResults,
  from?: { file: TripFile; leases: readonly Lease[] },
): Promise<void> {
  const { load } = plan;
  const { facts, tallies } = await (from
    ? countFile(job, lease, plan, from.file, from.leases)
    : countStoredRows(job, plan));
  if (facts.rows_loaded !== load.rows_loaded || facts.rows_rejected !== load.rows_rejected) {
    throw new EtlError(
      `Its new results would count ${plural(facts.rows_loaded, 'trip')} and ${formatCount(facts.rows_rejected)} rejected rows, where ` +
        `${formatCount(load.rows_loaded)} and ${formatCount(load.rows_rejected)} were loaded. Load the month again with --force.`,
    );
  }
  await patiently(job, () => prepareDatabase(job.store.db, [load.service]));
  await patiently(job, () => publishResults(job.store.db, lease, load, tallies));
  const results_added = plan.results.map(({ name }) => name);
  job.log.info(`${monthLabel(load)}: added ${results_added.join(', ')}.`);
  job.journal.note({ ...lease.month, outcome: 'up_to_date', results_added });
}
