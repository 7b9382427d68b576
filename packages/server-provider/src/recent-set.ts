/** A set that forgets its older half whenever it reaches its capacity. */
export class RecentSet {
  readonly #half: number;
  #newer = new Set<string>();
  #older = new Set<string>();

  constructor(capacity: number) {
    this.#half = capacity / 2;
  }

  has(item: string): boolean {
    return this.#newer.has(item) || this.#older.has(item);
  }

  add(item: string): void {
    if (this.#newer.size >= this.#half) {
      this.#older = this.#newer;
      this.#newer = new Set();
    }
    this.#newer.add(item);
  }
}
