import type { Db } from 'mongodb';
import { latestFareModels, type Training } from '../../analysis/fares/stored-models.js';
import { gapsIn, loadedMonths } from '../../answers/query.js';
import { status, type Status } from '../../answers/status.js';
import type { Context } from '../../config/context.js';
import { coveringAllServices } from '../../config/settings.js';
import { howToAddResults } from '../../plan/advice.js';
import { serviceNames } from '../../services/index.js';
import { findLoads, lackingResults, replacedLoads, type Load } from '../../store/catalog/loads.js';
import { currentLookup } from '../../store/catalog/zones.js';
import { IncompleteError } from '../../store/publish/tallies.js';
import { EtlError } from '../../support/errors.js';
import {
  addMonths,
  describeMonths,
  inRange,
  type MonthRange,
  type Service,
  type ServiceMonth,
} from '../../tlc/months.js';
import type { ZoneLookup } from '../../tlc/zones.js';
import { readJourneys, type FleetRoutes } from './journeys.js';
import { readMonth, type FleetMonth, type MonthFigures } from './months.js';
import { readDays, readPortrait, type FleetDay, type Portrait } from './portrait.js';
import { readSaved, type SavedAnswer } from './saved.js';
import { readToll, tollLoads, type TollMonth } from './toll.js';

/** Without a range, a portrait is of the present: seventeen years in one map or one fare would describe none of them. */
const PORTRAIT_MONTHS = 12;
const MAX_MONTHS_BY_DAY = 6;

/** All that the page shows. No trip is read for it. */
export interface ReportData {
  /** Oldest first, and never empty. */
  loads: Load[];
  /** The months that lack a result until the next run. */
  lacking: Load[];
  services: Service[];
  months: MonthFigures[];
  fleets: FleetMonth[];
  /** Only for a short span. */
  days: FleetDay[];
  portraits: Portrait[];
  journeys: FleetRoutes[];
  toll: TollMonth[];
  /** Narrowed to the range. */
  status: Status;
  zones: ZoneLookup | undefined;
  training: Training | undefined;
  saved: SavedAnswer[];
}

export const ofService = <Row extends ServiceMonth>(rows: readonly Row[], service: Service): Row[] =>
  rows.filter((row) => row.service === service);

async function statusWithin(context: Context, db: Db, services: Service[], range?: MonthRange): Promise<Status> {
  const whole = await status(context, db);
  const within = ({ month }: ServiceMonth): boolean => !range || inRange(month, range);
  return {
    ...whole,
    months: whole.months.filter(within),
    failures: whole.failures.filter(within),
    gaps: gapsIn(await findLoads(db, services, range), services, range),
  };
}

async function read(context: Context, db: Db, loads: Load[], range?: MonthRange): Promise<ReportData> {
  async function each<Item, Read>(
    items: readonly Item[],
    readOne: (db: Db, item: Item) => Promise<Read>,
  ): Promise<Read[]> {
    const all: Read[] = [];
    for (const item of items) {
      context.signal.throwIfAborted();
      all.push(await readOne(db, item));
    }
    return all;
  }
  const services = serviceNames().filter((service) => loads.some((load) => load.service === service));
  const isShort = loads[loads.length - 1].month < addMonths(loads[0].month, MAX_MONTHS_BY_DAY);
  const portrayed = services.map((service) => ofService(loads, service).slice(range ? 0 : -PORTRAIT_MONTHS));
  const months = await each(loads, readMonth);
  return {
    loads,
    lacking: loads.filter((load) => lackingResults(load).length > 0),
    services,
    months,
    fleets: months.flatMap(({ fleets }) => fleets),
    days: (await each(isShort ? loads : [], readDays)).flat(),
    portraits: await each(portrayed, readPortrait),
    journeys: await readJourneys(db, loads),
    toll: (await each(tollLoads(loads), readToll)).flat(),
    status: await statusWithin(context, db, services, range),
    zones: await currentLookup(db),
    training: await latestFareModels(db),
    saved: await readSaved(db, loads, context.signal),
  };
}

export async function gatherData(asked: Context, db: Db | undefined, range?: MonthRange): Promise<ReportData> {
  const context = { ...asked, settings: coveringAllServices(asked.settings) };
  const loads = await loadedMonths(context, db, range);
  if (!db || loads.length === 0)
    throw new EtlError(
      'No month is loaded in this range, so there is nothing to report. Load some with `taxi-etl backfill RANGE`.',
    );
  try {
    const data = await read(context, db, loads, range);
    if (data.lacking.length > 0)
      context.log.warn(
        `Some results are lacking, and left out, for ${describeMonths(data.lacking)}. To add them: ${howToAddResults(data.lacking, await findLoads(db), context.settings)}.`,
      );
    return data;
  } catch (error) {
    // A month that was replaced or dropped meanwhile is no damage.
    if (error instanceof IncompleteError && (await replacedLoads(db, loads)).length > 0)
      return gatherData(asked, db, range);
    throw error;
  }
}
