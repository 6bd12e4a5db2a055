import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CountMinSketch } from '../../src/analysis/estimate/count-min.js';
import { FrequentKeys } from '../../src/analysis/estimate/frequent-keys.js';
import { fromKey, mostFrequent, toKey } from '../../src/analysis/estimate/keys.js';
import { marginOfShare, sampleSizeFor, zScore } from '../../src/analysis/estimate/margin.js';
import { Reservoir } from '../../src/analysis/reservoir.js';
import { seededRandom } from '../../src/support/random.js';
import { chiSquare } from './context.js';

const seeds = fc.integer({ min: 0, max: 2 ** 32 - 1 });
const streams = fc.array(fc.oneof(fc.string({ unit: 'binary' }), fc.nat(20).map(String)), { size: 'large' });
const sketchOptions = fc.record({
  epsilon: fc.constantFrom(0.9, 0.1, 0.01),
  confidence: fc.constantFrom(0.01, 0.9, 0.999),
  seed: seeds,
});

function countsOf(stream) {
  const counts = new Map<string, number>();
  for (const key of stream) counts.set(key, (counts.get(key) ?? 0) + 1);
  return counts;
}

function sketchOf(stream, options) {
  const sketch = new CountMinSketch(options);
  for (const key of stream) sketch.add(key);
  return sketch;
}

function drawPositions(length, size, seed) {
  const reservoir = new Reservoir(size, seed);
  const slots: number[] = [];
  for (let position = 0; position < length; position++) {
    const slot = reservoir.nextSlot();
    if (slot !== undefined) slots[slot] = position;
  }
  return slots;
}

describe('the reservoir', () => {
  test('holds distinct items, and all of a short stream', () => {
    fc.assert(
      fc.property(fc.nat(200), fc.integer({ min: 1, max: 100 }), seeds, (length, size, seed) => {
        expect(new Set(drawPositions(length, size, seed)).size).toBe(Math.min(length, size));
      }),
    );
  });

  test('gives every position the same chance, also the ones around its size', () => {
    const hits = Array(12).fill(0);
    for (let seed = 0; seed < 20_000; seed++) for (const position of drawPositions(12, 3, seed)) hits[position]++;
    // 11 degrees of freedom, p = 0.001.
    expect(chiSquare(hits, Array(12).fill(5000))).toBeLessThan(31.3);
  });
});

describe('the Count-Min Sketch', () => {
  test('never undercounts', () => {
    fc.assert(
      fc.property(streams, sketchOptions, (stream, options) => {
        const sketch = sketchOf(stream, options);
        expect([...countsOf(stream)].filter(([key, count]) => sketch.estimate(key) < count)).toEqual([]);
      }),
    );
  });

  test('merged sketches equal one sketch of everything', () => {
    fc.assert(
      fc.property(fc.array(streams, { maxLength: 4 }), sketchOptions, (months, options) => {
        const merged = new CountMinSketch(options);
        for (const month of months) merged.merge(sketchOf(month, options));
        const whole = sketchOf(months.flat(), options);
        expect([merged.total, merged.counters]).toEqual([months.flat().length, whole.counters]);
      }),
      { numRuns: 40 },
    );
  });

  test('stays within ε·N at the stated confidence, on the streams that are worst for it', () => {
    for (const confidence of [0.6, 0.9, 0.99]) {
      let [beyond, asked] = [0, 0];
      fc.assert(
        fc.property(seeds, fc.constantFrom(0.05, 0.01, 0.002), (seed, epsilon) => {
          // As many keys as possible are so heavy that sharing a counter with one breaks the bound.
          const sketch = new CountMinSketch({ epsilon, confidence, seed });
          for (let heavy = 1; heavy < 0.9 / epsilon; heavy++) sketch.add(toKey([heavy, 7]), 10_000);
          const light = Array.from({ length: 500 }, (_, index) => toKey([index, 8]));
          for (const key of light) sketch.add(key);
          beyond += light.filter((key) => sketch.estimate(key) - 1 > epsilon * sketch.total).length;
          asked += light.length;
        }),
      );
      expect(beyond).toBeGreaterThan(0);
      expect(beyond / asked).toBeLessThanOrEqual(1 - confidence);
    }
  });

  test('refuses to merge a sketch that hashes differently', () => {
    const options = { epsilon: 0.1, confidence: 0.9, seed: 1 };
    for (const change of [{ seed: 2 }, { epsilon: 0.2 }, { confidence: 0.99 }])
      expect(() => new CountMinSketch(options).merge(new CountMinSketch({ ...options, ...change }))).toThrow(/merged/);
  });
});

test('the summary keeps every frequent key in bounded room, and brackets its count', () => {
  fc.assert(
    fc.property(streams, fc.integer({ min: 1, max: 30 }), (stream, capacity) => {
      const summary = new FrequentKeys(capacity);
      for (const key of stream) summary.add(key);
      expect(summary.counts.size).toBeLessThanOrEqual(2 * capacity);
      expect(summary.shortfall).toBeLessThanOrEqual(stream.length / (capacity + 1));
      const shortBy = [...countsOf(stream)].map(([key, count]) => count - (summary.counts.get(key)?.count ?? 0));
      expect(shortBy.filter((short) => short < 0 || short > summary.shortfall)).toEqual([]);
    }),
  );
});

describe("a sample's error bound", () => {
  test('uses the quantiles of the normal distribution', () => {
    expect(zScore(0.95)).toBeCloseTo(1.96, 2);
    expect(zScore(0.99)).toBeCloseTo(2.576, 2);
    expect(marginOfShare(4802, sampleSizeFor(0.01, 0.95), 1e12, 0.95)).toBeCloseTo(0.01, 4);
    expect(marginOfShare(3, 10, 10, 0.99)).toBe(0);
  });

  test.each([
    [0.3, 200],
    [0.01, 200],
    [0.3, 1500],
  ])('holds as often as stated for a share of %d and a sample of %d in 2,000', (share, size) => {
    const random = seededRandom(size);
    let within = 0;
    for (let trial = 0; trial < 1000; trial++) {
      const hits = drawPositions(2000, size, random() * 2 ** 32).filter((position) => position < share * 2000).length;
      if (Math.abs(hits / size - share) <= marginOfShare(hits, size, 2000, 0.9)) within++;
    }
    expect(within).toBeGreaterThan(870);
    // For a rare value the interval is lopsided, and its longer arm is more than is needed on the other side.
    if (share > 0.1) expect(within).toBeLessThan(960);
  });
});

test('keys keep their types, and ties go to the lower one with null last', () => {
  const values = [1, '1', new Date(1), ['1'], null, true, '","'];
  expect(fromKey(toKey(values))).toEqual(values);
  const counts = [null, 10, 9, 100].map((value) => ({ key: toKey([value]), trips: value === 100 ? 2 : 1 }));
  expect(mostFrequent(counts, 3).map(({ key }) => fromKey(key)[0])).toEqual([100, 9, 10]);
});
