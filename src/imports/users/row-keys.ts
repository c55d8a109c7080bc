// Ids and addresses as numbers, so that a million of them can be compared in a few megabytes.
import { textOf } from '../../segments/values/readings.js';

/** 53 bits from two multiplicative hashes. Text that is empty gives 0. */
function hashOf(text: string, seed: number): number {
  if (text === '') return 0;
  let [high, low] = [seed, ~seed];
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    high = Math.imul(high ^ code, 0x01000193);
    high ^= high >>> 15;
    low = Math.imul(low + code, 0x2c1b3c6d);
    low ^= low >>> 13;
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0) || 1;
}

// A sync stores these, so they can never change.
export function idKey(cell: unknown): number {
  return hashOf(textOf(cell).trim(), 0x1d);
}

export function addressKey(cell: unknown): number {
  return hashOf(textOf(cell).trim().toLowerCase(), 0x40ad);
}

export function versionKey(text: string): number {
  return hashOf(text, 0x7e5);
}

export class KeyList {
  length = 0;
  private keys = new Float64Array(1_024);

  add(key: number): void {
    if (this.length === this.keys.length) {
      const longer = new Float64Array(this.length * 2);
      longer.set(this.keys);
      this.keys = longer;
    }
    this.keys[this.length++] = key;
  }

  at(index: number): number {
    return this.keys[index]!;
  }

  set(index: number, key: number): void {
    this.keys[index] = key;
  }

  sorted(): Float64Array {
    return this.keys.slice(0, this.length).sort();
  }

  /** Gives a test for whether a key is among those added so far. */
  lookUp(): (key: number) => boolean {
    const sorted = this.sorted();
    return (key) => {
      let [from, to] = [0, sorted.length];
      while (from < to) {
        const middle = (from + to) >>> 1;
        if (sorted[middle]! < key) from = middle + 1;
        else to = middle;
      }
      return sorted[from] === key;
    };
  }
}
