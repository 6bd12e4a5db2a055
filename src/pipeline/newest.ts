import { EtlError } from '../support/errors.js';
import { ALL_MONTHS, serviceMonths, type Month } from '../tlc/months.js';
import { remotePathOf } from './cdn-month.js';
import type { Job } from './job.js';

/** The newest month that the source has for any of the chosen services, looking back no further than `first`. */
export async function newestPublished(
  { cdn, settings }: Job,
  first: Month = ALL_MONTHS.first,
): Promise<Month | undefined> {
  for (const month of serviceMonths(settings.service, { first }).reverse()) {
    if (await cdn.probe(remotePathOf(month))) return month.month;
  }
  return undefined;
}

export const nothingPublished = ({ settings }: Job): EtlError =>
  new EtlError(
    `There is no ${settings.service.join(' or ')} month under ${settings.base_url}/trip-data. Check --base-url.`,
  );
