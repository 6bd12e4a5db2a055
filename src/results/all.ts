// One line per result.
export { monthlyTips } from './monthly-tips.js';
export { hourlyTrips } from './hourly-trips.js';
export { hourlyActiveTrips } from './hourly-active-trips.js';
export { dailyTopDestinations } from './daily-top-destinations.js';
export { pickupZones } from './pickup-zones.js';
export { morningDropoffs } from './morning-dropoffs.js';
export { routes } from './routes.js';
export { passengerCounts } from './passenger-counts.js';
export { paymentTypes } from './payment-types.js';
export { tipAmounts } from './tip-amounts.js';
export { distanceSegments } from './distance-segments.js';
export { monthlySummary } from './monthly-summary.js';
export { tripStatistics } from './trip-statistics.js';
export { boroughFlows } from './borough-flows.js';
export { durationBins } from './duration-bins.js';
