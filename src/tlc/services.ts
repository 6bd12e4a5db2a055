export const SERVICES = ['yellow', 'green'] as const;
export type Service = (typeof SERVICES)[number];

interface ServiceFacts {
  /** The first digit of a trip's `_id`. */
  digit: number;
  firstMonth: string;
  /** What the TLC puts before `_pickup_datetime` and `_dropoff_datetime`. */
  timePrefix: string;
}

export const SERVICE_FACTS: Record<Service, ServiceFacts> = {
  yellow: { digit: 1, firstMonth: '2009-01', timePrefix: 'tpep' },
  green: { digit: 2, firstMonth: '2014-01', timePrefix: 'lpep' },
};
