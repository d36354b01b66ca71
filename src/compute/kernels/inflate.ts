import { currentMachine } from "./machine.js";

/** As in c/inflate.c: its statuses, the size of its state, and the fields that lead it. */
const [GO_ON, FINISHED, FIRST_FAULT] = [0, 1, 2];
const FAULTS: readonly string[] = [
  "no zlib header",
  "a bad Deflate block",
  "a bad Deflate table",
  "a bad Deflate code",
  "a Deflate match from before the start",
  "a wrong checksum",
];
const STATE_BYTES = 36 * 2 ** 10;
const [BITS_READ, WRITTEN] = [0, 1];
/** The longest header of a block is 286 bytes, the longest match 258, and the kernel moves up to 16 at a time. */
const MARGIN = 512;
/** How far back a match may reach. */
const HISTORY_BYTES = 2 ** 15;
/** Together these stay in the processor's second cache. */
const [INPUT_BYTES, OUTPUT_BYTES] = [2 ** 17, 2 ** 18];

/** A stream that is damaged, cut short or too long. */
export class InflateError extends Error {
  override readonly name: string = "InflateError";
}

/** One stream at a time, through buffers of a fixed size. */
class Inflater {
  isFinished: boolean = false;
  private readonly state: Uint32Array = new Uint32Array(STATE_BYTES / 4);
  private readonly input: Uint8Array = new Uint8Array(INPUT_BYTES + MARGIN);
  private readonly output: Uint8Array = new Uint8Array(HISTORY_BYTES + OUTPUT_BYTES + MARGIN);
  private filled: number = 0;
  private expected: number = 0;
  /** How many more bytes may come out. */
  private allowed: number = 0;

  start(expected: number, most: number): void {
    this.state.fill(0, 0, 3);
    this.filled = 0;
    this.expected = expected;
    this.allowed = most;
    this.isFinished = false;
  }

  /** Takes what it has room for, and says how much that was. */
  take(bytes: Uint8Array): number {
    const { state, input } = this;
    const used = state[BITS_READ] >>> 3;
    input.copyWithin(0, used, this.filled);
    state[BITS_READ] -= 8 * used;
    this.filled -= used;
    const count = Math.min(bytes.length, INPUT_BYTES - this.filled);
    input.set(count < bytes.length ? bytes.subarray(0, count) : bytes, this.filled);
    this.filled += count;
    return count;
  }

  /** The next inflated bytes, which may be none; null at the end, or if more input is needed first. */
  next(hasAllInput: boolean): Uint8Array | null {
    const { state, input, output, filled } = this;
    const inputEnd = hasAllInput ? filled : filled - MARGIN;
    if (this.isFinished || (!hasAllInput && state[BITS_READ] >= 8 * inputEnd)) return null;
    if (state[WRITTEN] > HISTORY_BYTES) {
      output.copyWithin(0, state[WRITTEN] - HISTORY_BYTES, state[WRITTEN]);
      state[WRITTEN] = HISTORY_BYTES;
    }
    const start = state[WRITTEN];
    // One byte more than is expected lets it reach the checksum.
    const outputEnd = start + Math.min(OUTPUT_BYTES, this.expected + 1);
    // WebAssembly copies all of an array that it is given.
    const [from, to] = [input.subarray(0, inputEnd + MARGIN), output.subarray(0, outputEnd + MARGIN)];
    const status = currentMachine().kernels.inflate(state, from, inputEnd, to, outputEnd);
    const bitsLeft = 8 * filled - state[BITS_READ];
    if (bitsLeft < 0 || (bitsLeft === 0 && status === GO_ON)) throw new InflateError("its Deflate stream stops short");
    if (status >= FIRST_FAULT) throw new InflateError(FAULTS[status - FIRST_FAULT]);
    this.allowed -= state[WRITTEN] - start;
    if (this.allowed < 0) throw new InflateError("its Deflate stream runs past its size");
    this.isFinished = status === FINISHED;
    return output.subarray(start, state[WRITTEN]);
  }
}

/** A file may have a reader for each band, of which only one inflates at a time. */
const idle: Inflater[] = [];

/**
 * A zlib stream's bytes, in pieces that are each valid until the next is asked for. What follows the stream is ignored.
 * `expected` is about how many there are, and sizes the pieces. More than `most` is an error.
 */
export async function* inflate(
  stored: AsyncIterable<Uint8Array>,
  expected: number,
  most: number = expected,
): AsyncGenerator<Uint8Array> {
  const inflater = idle.pop() ?? new Inflater();
  inflater.start(expected, most);
  try {
    for await (const piece of stored) {
      // A short stream is inflated in one call, once it is all there.
      for (let taken = inflater.take(piece); taken < piece.length; taken += inflater.take(piece.subarray(taken))) {
        for (let bytes = inflater.next(false); bytes; bytes = inflater.next(false)) yield bytes;
        if (inflater.isFinished) return;
      }
    }
    for (let bytes = inflater.next(true); bytes; bytes = inflater.next(true)) yield bytes;
  } finally {
    idle.push(inflater);
  }
}
