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

/** Packs whole lists, in which a null is what JSON made of a NaN. One that many places share is packed once. */
export function listPacker(): ListPacker {
  const packers = new Map<number, ReturnType<typeof packerOf>>();
  const packed = new Map<readonly number[], PackedSpectrum>();
  return (values) => {
    const pack = packers.get(values.length) ?? packerOf([...values.keys()]);
    const spectrum = packed.get(values) ?? pack(new Float64Array(values.map((value) => value ?? Number.NaN)));
    packers.set(values.length, pack);
    packed.set(values, spectrum);
    return spectrum;
  };
}
