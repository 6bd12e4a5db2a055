// One line per result.
export { boroughFlows } from './borough-flows.js';
export { dailyTopDestinations } from './daily-top-destinations.js';
export { distanceSegments } from './distance-segments.js';
export { durationBins } from './duration-bins.js';
export { hourlyActiveTrips } from './hourly-active-trips.js';
export { hourlyTrips } from './hourly-trips.js';
export { monthlySummary } from './monthly-summary.js';
export { monthlyTips } from './monthly-tips.js';
export { morningDropoffs } from './morning-dropoffs.js';
export { passengerCounts } from './passenger-counts.js';
export { paymentTypes } from './payment-types.js';
export { pickupZones } from './pickup-zones.js';
export { routes } from './routes.js';
export { tipAmounts } from './tip-amounts.js';
export { tripStatistics } from './trip-statistics.js';
