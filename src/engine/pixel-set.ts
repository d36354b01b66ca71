import type { Size, Window } from "../geo/window.js";

/** A bit for each pixel of a scene, by row x width + column. Threads share it. */
export type PixelSet = Uint8Array;

export function createPixelSet({ width, height }: Size): PixelSet {
  return new Uint8Array(new SharedArrayBuffer(Math.ceil((width * height) / 8)));
}

export function hasPixel(set: PixelSet, pixel: number): boolean {
  return (set[Math.floor(pixel / 8)] & (1 << (pixel & 7))) !== 0;
}

/** Whether every pixel of a window is in the set of a scene that is `width` wide. */
export function hasWindow(set: PixelSet, width: number, window: Window): boolean {
  for (let row = window.row; row < window.row + window.height; row++) {
    const start = row * width + window.column;
    for (let pixel = start; pixel < start + window.width; pixel++) if (!hasPixel(set, pixel)) return false;
  }
  return true;
}

/** Whether it is new to the set. */
export function addPixel(set: PixelSet, pixel: number): boolean {
  const bit = 1 << (pixel & 7);
  return (Atomics.or(set, Math.floor(pixel / 8), bit) & bit) === 0;
}
