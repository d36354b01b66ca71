const CLEAR = 256;
const END = 257;
const FIRST_FREE = 258;
const CODES = 4096;
const FLUSH_BYTES = 2 ** 18;
/** Between two clear codes the n-th string is at most n bytes long. */
const MOST_BETWEEN_CLEARS = (CODES * CODES) / 2;

/**
 * TIFF's LZW (most significant bit first, early change). Every string in the table has been written since the last
 * clear code, so an entry is a place in the output, and only that much output need be kept.
 */
export class LzwDecoder {
  private readonly output: Uint8Array = new Uint8Array(FLUSH_BYTES + MOST_BETWEEN_CLEARS + CODES);
  /** The string of code c runs from starts[c] to starts[c + 1], both included. */
  private readonly starts: Int32Array = new Int32Array(CODES + 2);
  private written: number = 0;
  private next: number = FIRST_FREE;
  private bits: number = 0;
  private bitCount: number = 0;
  private ended: boolean = false;

  /** Each piece is overwritten by the next. */
  async *decode(input: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    [this.written, this.next, this.bits, this.bitCount, this.ended] = [0, FIRST_FREE, 0, 0, false];
    for await (const piece of input) {
      for (let at = this.run(piece, 0); at >= 0; at = this.run(piece, at)) {
        yield this.output.subarray(0, this.written);
        this.written = 0;
      }
      if (this.ended) break;
    }
    yield this.output.subarray(0, this.written);
  }

  /** Decodes from `at`. Returns where to go on once the output is taken, or -1 at the end of the input. */
  private run(input: Uint8Array, at: number): number {
    const { output, starts } = this;
    let { written, next, bits, bitCount } = this;
    let resume = -1;
    for (;;) {
      const width = Math.min(12, 32 - Math.clz32(next));
      if (bitCount < width && at + 1 < input.length) {
        bits = (bits << 16) | (input[at] << 8) | input[at + 1];
        bitCount += 16;
        at += 2;
      } else if (bitCount < width && at < input.length) {
        bits = (bits << 8) | input[at++];
        bitCount += 8;
      }
      if (bitCount < width) break;
      bitCount -= width;
      const code = (bits >> bitCount) & ((1 << width) - 1);
      if (code === END) {
        this.ended = true;
        break;
      }
      if (code === CLEAR) {
        next = FIRST_FREE;
        if (written < FLUSH_BYTES) continue;
        resume = at;
        break;
      }
      if (code >= next || next > CODES) throw new Error("a bad LZW code");
      starts[next++] = written;
      if (code < CLEAR) output[written++] = code;
      else
        for (let from = starts[code], last = starts[code + 1]; from <= last; from++) output[written++] = output[from];
    }
    this.written = written;
    this.next = next;
    this.bits = bits;
    this.bitCount = bitCount;
    return resume;
  }
}
