import { endianness } from "node:os";
import { bytesOf } from "../../../common/bytes.js";
import type { Samples } from "../../../compute/block.js";
import type { SampleType } from "../../scene.js";

export const LITTLE_ENDIAN: boolean = endianness() === "LE";

interface ArrayType {
  new (buffer: ArrayBuffer, byteOffset: number, length: number): Samples | BigInt64Array | BigUint64Array;
  readonly BYTES_PER_ELEMENT: number;
}

const STORED_AS: Readonly<Record<SampleType, ArrayType>> = {
  uint8: Uint8Array,
  int8: Int8Array,
  uint16: Uint16Array,
  int16: Int16Array,
  uint32: Uint32Array,
  int32: Int32Array,
  uint64: BigUint64Array,
  int64: BigInt64Array,
  float16: Uint16Array,
  float32: Float32Array,
  float64: Float64Array,
};

export function bytesPerSample(dtype: SampleType): number {
  return STORED_AS[dtype].BYTES_PER_ELEMENT;
}

/** Reverses the bytes of each sample, in place. */
export function swapBytes(bytes: Uint8Array, size: number): void {
  const buffer = bytesOf(bytes);
  if (size === 2) buffer.swap16();
  else if (size === 4) buffer.swap32();
  else if (size === 8) buffer.swap64();
}

function halfValue(bits: number): number {
  const exponent = (bits >> 10) & 31;
  const fraction = (bits & 1023) / 1024;
  const sign = bits >> 15 ? -1 : 1;
  if (exponent === 31) return fraction ? Number.NaN : sign * Number.POSITIVE_INFINITY;
  return sign * (exponent ? (1 + fraction) * 2 ** (exponent - 15) : fraction * 2 ** -14);
}

let halfValues: Float32Array | undefined;

function halves(): Float32Array {
  halfValues ??= Float32Array.from({ length: 2 ** 16 }, (_, bits) => halfValue(bits));
  return halfValues;
}

/** Aligned bytes in the machine's order as samples, in the same memory unless they are 16-bit floats. */
export function samplesOf(bytes: Uint8Array, dtype: SampleType): Samples {
  const buffer = bytes.buffer as ArrayBuffer;
  const stored = new STORED_AS[dtype](buffer, bytes.byteOffset, bytes.length / bytesPerSample(dtype));
  if (stored instanceof BigInt64Array || stored instanceof BigUint64Array) {
    const widened = new Float64Array(buffer, bytes.byteOffset, stored.length);
    for (let i = 0; i < stored.length; i++) widened[i] = Number(stored[i]);
    return widened;
  }
  if (dtype !== "float16") return stored;
  const values = halves();
  const widened = new Float32Array(stored.length);
  for (let i = 0; i < stored.length; i++) widened[i] = values[stored[i]];
  return widened;
}

/** The same for bytes in a file's own order, which are swapped in place if need be. */
export function storedSamples(bytes: Uint8Array, dtype: SampleType, littleEndian: boolean): Samples {
  if (littleEndian !== LITTLE_ENDIAN) swapBytes(bytes, bytesPerSample(dtype));
  return samplesOf(bytes, dtype);
}

/** One sample in the machine's byte order. */
export function sampleBytes(value: number, dtype: SampleType): Uint8Array {
  const bytes = new Uint8Array(bytesPerSample(dtype));
  const stored = new STORED_AS[dtype](bytes.buffer, 0, 1);
  if (stored instanceof BigInt64Array || stored instanceof BigUint64Array)
    stored[0] = BigInt(Number.isFinite(value) ? Math.trunc(value) : 0);
  else if (dtype === "float16") stored[0] = halves().findIndex((half) => Object.is(half, value));
  else stored[0] = value;
  return bytes;
}

/** Gives the same aligned memory at every call, growing it when it must. */
export function reusedBytes(): (length: number) => Uint8Array {
  let memory = new Uint8Array(0);
  return (length) => {
    if (memory.length < length) memory = new Uint8Array(length);
    return memory.subarray(0, length);
  };
}
