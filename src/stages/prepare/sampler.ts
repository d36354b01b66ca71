import type { Block } from "../../compute/block.js";
import { gatherPixels } from "../../compute/kernels/pixel-sample.js";
import { openIfAddress } from "../../engine/pass.js";
import { hasPixel, type PixelSet } from "../../engine/pixel-set.js";
import { splitWindow, type Window } from "../../geo/window.js";
import type { Scene, SceneAddress } from "../../raster/scene.js";

/** What a sample is drawn from. Plain data. */
export interface SampledArea {
  readonly window: Window;
  readonly bands: readonly number[];
  readonly excluded: PixelSet | null;
}

/** Pixels as stored, each with all its bands. None has one value in every band. */
export interface Drawn {
  readonly count: number;
  /** How many were looked at to find them. */
  readonly looked: number;
  readonly values: Float32Array;
  /** Each pixel's, in the scene. */
  readonly columns: Int32Array;
  /** Whether each pixel lies near the window's edge. */
  readonly nearEdge: Uint8Array;
  /** The values of the pixels that were passed over for having only one. */
  readonly flatValues: ReadonlySet<number>;
}

const EDGE_SHARE = 0.05;
const MOST_FLAT_VALUES = 16;

function isFlat({ data, bandStride }: Block, at: number, bands: readonly number[]): boolean {
  const first = data[at + bands[0] * bandStride];
  if (bands.length < 3) return false;
  for (let i = 1; i < bands.length; i++) if (!Object.is(data[at + bands[i] * bandStride], first)) return false;
  return true;
}

function isNearEdge(at: number, length: number): boolean {
  return Math.min(at, length - 1 - at) <= EDGE_SHARE * length;
}

/** Takes pixels at even steps from parts of a scene, until it is full. */
export class Sampler implements Drawn {
  count: number = 0;
  looked: number = 0;
  /** The next pixel to look at, counted from the start of the next part. */
  next: number = 0;
  readonly values: Float32Array;
  readonly columns: Int32Array;
  readonly nearEdge: Uint8Array;
  readonly flatValues: Set<number> = new Set();
  readonly #scene: Scene;
  readonly #area: SampledArea;

  constructor(scene: Scene, area: SampledArea, capacity: number) {
    this.#scene = scene;
    this.#area = area;
    this.values = new Float32Array(capacity * area.bands.length);
    this.columns = new Int32Array(capacity);
    this.nearEdge = new Uint8Array(capacity);
  }

  /** Looks at this share of the unit's pixels. */
  async take(unit: Window, rate: number): Promise<void> {
    for (const part of splitWindow(unit, this.#scene.info.chunk))
      this.#takeFrom(await this.#scene.read(part), part, rate);
  }

  /** Adds as many of another's pixels as fit. */
  add(drawn: Drawn): void {
    const { bands } = this.#area;
    const count = Math.min(drawn.count, this.columns.length - this.count);
    this.values.set(drawn.values.subarray(0, count * bands.length), this.count * bands.length);
    this.columns.set(drawn.columns.subarray(0, count), this.count);
    this.nearEdge.set(drawn.nearEdge.subarray(0, count), this.count);
    for (const value of drawn.flatValues) this.#noteFlat(value);
    this.count += count;
    this.looked += count < drawn.count ? (drawn.looked * count) / drawn.count : drawn.looked;
  }

  #noteFlat(value: number): void {
    if (this.flatValues.size < MOST_FLAT_VALUES) this.flatValues.add(value);
  }

  #takeFrom(block: Block, part: Window, rate: number): void {
    const { window, bands, excluded } = this.#area;
    const { count, columns, nearEdge } = this;
    const starts: number[] = [];
    const length = part.width * part.height;
    for (; this.next < length && count + starts.length < columns.length; this.next += 1 / rate) {
      const row = Math.floor(this.next / part.width);
      const column = Math.floor(this.next) - row * part.width;
      this.looked++;
      if (excluded && hasPixel(excluded, (part.row + row) * this.#scene.info.width + part.column + column)) continue;
      const at = row * block.rowStride + column * block.columnStride;
      if (isFlat(block, at, bands)) {
        this.#noteFlat(block.data[at + bands[0] * block.bandStride]);
        continue;
      }
      const isNear =
        isNearEdge(part.row + row - window.row, window.height) ||
        isNearEdge(part.column + column - window.column, window.width);
      nearEdge[count + starts.length] = Number(isNear);
      columns[count + starts.length] = part.column + column;
      starts.push(at);
    }
    this.next = Math.max(0, this.next - length);
    const offsets = new Int32Array(bands).map((band) => band * block.bandStride);
    gatherPixels(block.data, new Int32Array(starts), offsets, this.values.subarray(count * bands.length));
    this.count += starts.length;
  }
}

/** A unit of storage, and the first of its pixels to look at. */
export interface Draw {
  readonly unit: Window;
  readonly first: number;
}

/** A worker's task. It looks at the share `rate` of each unit. */
export async function drawUnits(
  given: Scene | SceneAddress,
  area: SampledArea,
  draws: readonly Draw[],
  rate: number,
): Promise<Drawn[]> {
  const scene = await openIfAddress(given);
  try {
    const drawn: Drawn[] = [];
    for (const { unit, first } of draws) {
      const sampler = new Sampler(scene, area, Math.ceil(rate * unit.width * unit.height) + 1);
      sampler.next = first;
      await sampler.take(unit, rate);
      drawn.push(sampler);
    }
    return drawn;
  } finally {
    if (scene !== given) await scene.close();
  }
}
