import { joinPlanes, undoDifferences } from "../../../compute/kernels/sample-filters.js";
import { bytesPerSample, LITTLE_ENDIAN, swapBytes } from "../raw/samples.js";
import type { TiffLayout } from "./layout.js";

/** Samples of under 16 bits lie end to end, and each row starts on a byte. */
function unpackBits(from: Uint8Array, to: Uint8Array, bits: number, rowSamples: number): void {
  const samples = bits > 8 ? new Uint16Array(to.buffer, 0, to.length / 2) : to;
  for (let at = 0, written = 0; written < samples.length; ) {
    for (let i = 0, held = 0, heldCount = 0; i < rowSamples; i++) {
      for (; heldCount < bits; heldCount += 8) held = (held << 8) | from[at++];
      heldCount -= bits;
      samples[written++] = (held >>> heldCount) & ((1 << bits) - 1);
    }
  }
}

/**
 * Whole inflated rows as samples in the machine's byte order, in `rows` or in `spare`.
 * Each of the two starts at the start of its buffer.
 */
export function restoreRows(rows: Uint8Array, spare: Uint8Array, layout: TiffLayout, predictor: number): Uint8Array {
  const size = bytesPerSample(layout.dtype);
  const rowSamples = layout.rowBytes / size;
  const step = layout.bands / layout.planes;
  const restored = spare.subarray(0, (rows.length / layout.packedRowBytes) * layout.rowBytes);
  if (layout.bits % 8 !== 0) unpackBits(rows, restored, layout.bits, rowSamples);
  else if (predictor === 3) {
    // A row holds the top bytes of all its samples, then the next bytes, and so on, all differenced.
    undoDifferences(rows, 1, rowSamples * size, step);
    joinPlanes(rows, restored, size, rowSamples, LITTLE_ENDIAN);
  } else {
    if (layout.littleEndian !== LITTLE_ENDIAN) swapBytes(rows, size);
    // Each sample is the difference, as an integer, from the same band of the pixel before.
    if (predictor === 2) undoDifferences(rows, size, rowSamples, step);
    return rows;
  }
  return restored;
}
