import type { Size } from "../../../geo/window.js";
import { GAP, type Levels, type PackedSpectrum } from "../data.js";
import { contextOf, make } from "./dom.js";

export function bytesOf(base64: string): Uint8Array {
  const text = atob(base64);
  return new Uint8Array(text.length).map((_, i) => text.charCodeAt(i));
}

function wordsOf(base64: string): Uint16Array {
  return new Uint16Array(bytesOf(base64).buffer);
}

export function unpack({ low, step, values }: PackedSpectrum): number[] {
  return Array.from(wordsOf(values), (word) => (word === GAP ? Number.NaN : low + step * word));
}

/** The score that parts a level from the one above it. */
export function scoreAbove(level: number, { anchor, home, step }: Levels): number {
  return anchor + (level - home) * step;
}

/** A colour as one word of an ImageData. */
export function rgba(red: number, green: number, blue: number, alpha: number): number {
  return red | (green << 8) | (blue << 16) | (alpha << 24);
}

export function imageOf({ width, height }: Size, colourAt: (cell: number) => number): HTMLCanvasElement {
  const image = new ImageData(width, height);
  const words = new Uint32Array(image.data.buffer);
  for (let cell = 0; cell < words.length; cell++) words[cell] = colourAt(cell);
  const canvas = Object.assign(make("canvas"), { width, height });
  contextOf(canvas).putImageData(image, 0, 0);
  return canvas;
}

export function pictureOf(base64: string, size: Size): HTMLCanvasElement {
  const words = wordsOf(base64);
  return imageOf(size, (cell) => {
    const word = words[cell];
    return word && rgba(((word >> 11) * 255) / 31, (((word >> 5) & 63) * 255) / 63, ((word & 31) * 255) / 31, 255);
  });
}
