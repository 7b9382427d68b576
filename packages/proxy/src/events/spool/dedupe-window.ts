// A stored key's low half is made odd, which leaves even numbers as marks.
const vacant = 0;
const forgotten = 2;

// Each slot has a key of either generation, so one trip to memory serves both.
const slotSize = 4;

/**
 * Remembers at least the latest `window` keys, in memory of a fixed size. A key
 * is 64 well-mixed bits, as two numbers. A `Set` of a million ids would take
 * several times the memory, and keep the garbage collector busy.
 */
export class DedupeWindow {
  readonly #window: number;
  /** Two interleaved tables. When the newer is full, the older is wiped. */
  readonly #slots: Int32Array;
  /** Where in a slot the newer generation is: 0 or 2. */
  #newer = 0;
  #count = 0;

  constructor(window: number) {
    this.#window = window;
    this.#slots = new Int32Array(
      2 ** Math.ceil(Math.log2(window * 2)) * slotSize,
    );
  }

  has(high: number, low: number): boolean {
    return (
      this.#slots[this.#find(0, high, low) + 1] !== vacant ||
      this.#slots[this.#find(2, high, low) + 1] !== vacant
    );
  }

  /** Returns whether the key is new. */
  add(high: number, low: number): boolean {
    if (this.has(high, low)) return false;
    const slots = this.#slots;
    if (this.#count === this.#window) {
      this.#newer ^= 2;
      this.#count = 0;
      for (let at = this.#newer; at < slots.length; at += slotSize) {
        slots[at + 1] = vacant;
      }
    }
    const at = this.#find(this.#newer, high, low);
    slots[at] = high;
    slots[at + 1] = low | 1;
    this.#count++;
    return true;
  }

  /** Adds pairs of numbers. Returns whether any key is new. */
  addAll(keys: Int32Array): boolean {
    let isAnyNew = false;
    for (let index = 0; index < keys.length; index += 2) {
      if (this.add(keys[index] ?? 0, keys[index + 1] ?? 0)) isAnyNew = true;
    }
    return isAnyNew;
  }

  forget(keys: Int32Array): void {
    for (const generation of [0, 2]) {
      for (let index = 0; index < keys.length; index += 2) {
        const at = this.#find(
          generation,
          keys[index] ?? 0,
          keys[index + 1] ?? 0,
        );
        if (this.#slots[at + 1] !== vacant) this.#slots[at + 1] = forgotten;
      }
    }
  }

  /** Where the key is, or else where it would go, by linear probing. */
  #find(generation: number, high: number, low: number): number {
    const slots = this.#slots;
    const mask = slots.length - 1;
    let at = (Math.imul(high, slotSize) & mask) + generation;
    for (;;) {
      const held = slots[at + 1];
      if (held === vacant || (held === (low | 1) && slots[at] === high))
        return at;
      at = (at + slotSize) & mask;
    }
  }
}
