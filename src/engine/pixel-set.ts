import type { Size } from "../geo/window.js";

/** A bit for each pixel of a scene, by row x width + column. Threads share it. */
export type PixelSet = Uint8Array;

export function createPixelSet({ width, height }: Size): PixelSet {
  return new Uint8Array(new SharedArrayBuffer(Math.ceil((width * height) / 8)));
}

export function hasPixel(set: PixelSet, pixel: number): boolean {
  return (set[Math.floor(pixel / 8)] & (1 << (pixel & 7))) !== 0;
}

/** Whether it is new to the set. */
export function addPixel(set: PixelSet, pixel: number): boolean {
  const bit = 1 << (pixel & 7);
  return (Atomics.or(set, Math.floor(pixel / 8), bit) & bit) === 0;
}
