// `keep_trips_months`: each service keeps the trips of its newest months that have trips, and only the results of the others.
import { planMonth, type MonthRequest } from '../../plan/month-plan.js';
import { readRecords, type MonthRecord, type Records } from '../../plan/record.js';
import { hasTrips } from '../../store/catalog/loads.js';
import { patiently } from '../../store/connect/errors.js';
import type { Lease } from '../../store/lease/lease.js';
import { dropTrips } from '../../store/publish/drop.js';
import { monthKey, monthLabel, type Month, type Service, type ServiceMonth } from '../../tlc/months.js';
import type { DryRun, Job, Planning, With } from '../job/job.js';
import { addResults } from './add-results.js';
import { remotePathOf } from './fetch.js';
import { underLease } from './runner.js';

const holdsTrips = ({ load, tripsAreThere }: MonthRecord): boolean =>
  load?.status === 'loaded' && hasTrips(load) && tripsAreThere;

/** Newest first. */
function monthsWithTrips(records: Records, service: Service, coming: readonly ServiceMonth[]): Month[] {
  const months = [...records.loads.filter((load) => holdsTrips(records.of(load))), ...coming];
  const own = months.filter((month) => month.service === service).map(({ month }) => month);
  return [...new Set(own)].sort().reverse();
}

/** Tells the months that are too old for trips, once those of `months` that will bring trips are in. */
export async function findPastKeeping(
  job: Planning<'cdn'>,
  months: readonly ServiceMonth[],
  request: MonthRequest,
): Promise<(month: ServiceMonth) => boolean> {
  const count = job.settings.keep_trips_months;
  if (count === null || job.settings.results_only) return () => false;
  const records = await patiently(job, () => readRecords(job.store?.db));
  const coming = months.filter((month) => {
    const plan = planMonth(records.of(month), {}, request);
    return plan.kind === 'load' && plan.withTrips;
  });
  const oldestKept = new Map<Service, Month>();
  for (const service of job.settings.service) {
    let found = 0;
    for (const month of monthsWithTrips(records, service, coming)) {
      if (holdsTrips(records.of({ service, month })) || (await job.cdn.recall(remotePathOf({ service, month }))))
        found++;
      if (found < count) continue;
      oldestKept.set(service, month);
      break;
    }
  }
  return ({ service, month }) => month < (oldestKept.get(service) ?? month);
}

/** The months with trips that have enough newer ones. Only a month that is wholly in counts as one, or is `coming`. */
async function expiredMonths(
  job: Planning,
  services: readonly Service[],
  coming: readonly ServiceMonth[] = [],
): Promise<Map<ServiceMonth, MonthRecord>> {
  const expired = new Map<ServiceMonth, MonthRecord>();
  const count = job.settings.keep_trips_months;
  if (count === null) return expired;
  const records = await patiently(job, () => readRecords(job.store?.db, services));
  for (const service of services)
    for (const month of monthsWithTrips(records, service, coming).slice(count).reverse())
      expired.set({ service, month }, records.of({ service, month }));
  return expired;
}

export async function dropTripsOf(job: With<'journal'>, lease: Lease): Promise<void> {
  await patiently(job, () => dropTrips(job.store.db, lease));
  job.journal.note({ ...lease.month, outcome: 'trips_dropped' });
}

async function expire(job: Job, lease: Lease): Promise<void> {
  // The workers may be busy with the next month.
  const fromTrips = true;
  // Asked again, since a newer month may have been dropped meanwhile.
  for (const [month, record] of await expiredMonths(job, [lease.month.service])) {
    const plan = planMonth(record, {}, { command: 'retention', settings: job.settings });
    if (monthKey(month) !== monthKey(lease.month) || plan.kind !== 'drop_trips') continue;
    // Afterwards they would cost a download.
    if (plan.results.length > 0) await addResults(job, lease, plan, { mayDownload: false, fromTrips });
    await dropTripsOf(job, lease);
    job.log.info(`${monthLabel(month)}: its trips were removed, as keep_trips_months asks. Its results stay.`);
  }
}

/** Does nothing unless the setting is there. A month that someone holds is left to the next time. */
export async function applyRetention(job: Job | DryRun, services: readonly Service[]): Promise<void> {
  const foreseen = job.journal.run.months.filter(({ outcome }) => outcome === 'would_load');
  const coming = foreseen.filter(({ trips_stored }) => trips_stored !== false);
  for (const [month, record] of await expiredMonths(job, services, coming)) {
    const { kind, warning } = planMonth(record, {}, { command: 'retention', settings: job.settings });
    job.journal.warnOnce(warning);
    if (kind !== 'drop_trips' || job.journal.hasFailed(month)) continue;
    if (job.dryRun) job.journal.note({ ...month, outcome: 'would_drop_trips' });
    else await underLease(job, { months: [month], wait: false, work: ([lease]) => expire(job, lease) });
  }
}
