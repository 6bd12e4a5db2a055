/**
 * A Misra-Gries summary. It holds at most twice `capacity` keys, and among them every key that makes up more than
 * 1 / `capacity` of the stream, in whatever order they come.
 */
export class FrequentKeys {
  /** Lower bounds of the true counts. */
  counts = new Map<string, { count: number }>();
  /** The most that any count falls short by, and so the most that a forgotten key can have had. */
  shortfall = 0;

  constructor(private readonly capacity: number) {}

  add(key: string): void {
    const entry = this.counts.get(key);
    if (entry) return void entry.count++;
    if (this.counts.size >= 2 * this.capacity) this.forgetRareHalf();
    this.counts.set(key, { count: 1 });
  }

  private forgetRareHalf(): void {
    const entries = [...this.counts].sort(([, a], [, b]) => b.count - a.count);
    const cut = entries[this.capacity][1].count;
    this.counts = new Map(entries.slice(0, this.capacity));
    for (const entry of this.counts.values()) entry.count -= cut;
    this.shortfall += cut;
  }
}
