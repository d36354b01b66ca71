import { currentMachine } from "../../compute/kernels/machine.js";
import type { PackedSpectrum } from "./data.js";

/** Packs the values that spectra have at these bands. What is not finite becomes a gap. */
export function packerOf(bands: readonly number[]): (spectrum: Float64Array) => PackedSpectrum {
  const [picked, words, scale] = [Int32Array.from(bands), Buffer.alloc(2 * bands.length), new Float64Array(2)];
  const length = Math.max(-1, ...bands) + 1;
  const { kernels } = currentMachine();
  return (spectrum) => {
    if (spectrum.length < length) throw new RangeError("The spectrum is too short.");
    kernels.pack_spectrum(spectrum, picked, picked.length, words, scale);
    return { low: scale[0], step: scale[1], values: words.toString("base64") };
  };
}

export type ListPacker = (values: readonly number[]) => PackedSpectrum;

/** Packs whole lists of `length` values, in which a null is what JSON made of a NaN. */
export function listPackerOf(length: number): ListPacker {
  const spectrum = new Float64Array(length);
  const pack = packerOf([...spectrum.keys()]);
  return (values) => {
    for (let i = 0; i < length; i++) spectrum[i] = values[i] ?? Number.NaN;
    return pack(spectrum);
  };
}
