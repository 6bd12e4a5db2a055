/** The z that a normal variable stays within, on both sides, with this probability (Abramowitz and Stegun 26.2.23). */
export function zScore(confidence: number): number {
  const t = Math.sqrt(-2 * Math.log((1 - confidence) / 2));
  const correction = (2.515517 + t * (0.802853 + t * 0.010328)) / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
  return Math.max(t - correction, 0);
}

/** The sample size at which no share is off by more than `epsilon`. A share of one half is the worst case. */
export const sampleSizeFor = (epsilon: number, confidence: number): number =>
  Math.max(1, Math.ceil((zScore(confidence) / (2 * epsilon)) ** 2));

/**
 * How far the true share may be from `hits / size`: the longer arm of the Wilson interval, which unlike the usual
 * one holds for rare values too. Sampling is without replacement, so the margin is 0 when all trips were drawn.
 */
export function marginOfShare(hits: number, size: number, population: number, confidence: number): number {
  if (size >= population) return 0;
  const share = hits / size;
  const spread = ((zScore(confidence) ** 2 / size) * (population - size)) / (population - 1);
  const centre = (share + spread / 2) / (1 + spread);
  return Math.abs(centre - share) + Math.sqrt(spread * share * (1 - share) + spread ** 2 / 4) / (1 + spread);
}
