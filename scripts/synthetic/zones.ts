const BOROUGHS = ['Northmere', 'Eastwick', 'Southvale', 'Westholm'];
const PLACES = ['Harbour', 'Market', 'Station', 'Heights', 'Gardens', 'Mills', 'Bridge', 'Park', 'Docks', 'Square'];

/** Ids start at 2, because 1 is an airport to the speed rule. */
export const SYNTHETIC_ZONES = BOROUGHS.flatMap((borough) =>
  PLACES.map((place) => ({ borough, name: `${borough} ${place}` })),
).map((zone, index) => ({ id: index + 2, ...zone }));

/** A made-up zone table in the layout of the TLC's. */
export const syntheticZoneLookup = (): string =>
  [
    'LocationID,Borough,Zone,service_zone',
    ...SYNTHETIC_ZONES.map(({ id, borough, name }) => `${id},${borough},${name},Synthetic`),
    '264,Unknown,N/A,N/A',
    '265,N/A,Outside of NYC,N/A',
    '',
  ].join('\n');
