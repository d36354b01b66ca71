import { toBase64 } from "../../common/bytes.js";
import { GAP, type PackedSpectrum } from "./data.js";

/** What is not finite, or is the null that JSON made of it, becomes a gap. */
export function pack(values: readonly number[]): PackedSpectrum {
  const finite = values.filter(Number.isFinite);
  const [low, high] = [Math.min(Number.MAX_VALUE, ...finite), Math.max(...finite)];
  const step = high > low ? (high - low) / (GAP - 1) : 1;
  const bytes = new DataView(new ArrayBuffer(2 * values.length));
  for (let i = 0; i < values.length; i++) {
    bytes.setUint16(2 * i, Number.isFinite(values[i]) ? (values[i] - low) / step + 0.5 : GAP, true);
  }
  return { low, step, values: toBase64(bytes) };
}
