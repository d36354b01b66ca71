import { InputError } from "./errors.js";

export const MB = 2 ** 20;
/** Node itself, the pilot, and the writers of the products. */
export const MAIN_BYTES: number = 170 * MB;

/** The bytes in a size such as "512MB". Units are powers of 1024. */
export function parseBytes(size: string): number {
  return Number.parseFloat(size) * 1024 ** (1 + ["k", "m", "g"].findIndex((unit) => size.toLowerCase().includes(unit)));
}

/** What reading one file may hold in memory. A reader that passes it keeps no more, but counts on to the end. */
export class Allowance {
  private needed: number = MAIN_BYTES;

  /** `memory` is the bytes that the whole run may use. */
  constructor(
    private readonly path: string,
    private readonly memory: number = Number.POSITIVE_INFINITY,
  ) {}

  /** Whether these bytes still fit. */
  take(bytes: number): boolean {
    this.needed += bytes;
    return this.needed <= this.memory;
  }

  /** Refuses with the figure that would do, unless all that was taken fits. */
  check(otherwise: string): void {
    if (this.needed <= this.memory) return;
    const [has, needs] = [this.memory, this.needed].map((bytes) => `${Math.ceil(bytes / MB)}MB`);
    throw new InputError(`${this.path}: it does not fit in ${has}. Give --memory ${needs} or more, or ${otherwise}.`);
  }
}
