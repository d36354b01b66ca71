import type { Backend } from "../compute/backend.js";
import type { Block } from "../compute/block.js";
import { LONGEST_RUN, Packer, type Preprocessing, VERDICT } from "../compute/kernels/pack.js";
import { createPanel, type Panel } from "../compute/panel.js";
import { type Size, splitWindow, type Window } from "../geo/window.js";
import type { Scene } from "../raster/scene.js";
import { hasPixel, type PixelSet } from "./pixel-set.js";

/** How a scene's samples become panels. Plain data. */
export interface Reading {
  readonly preprocessing: Preprocessing;
  /** The scene's, by which pixels are numbered. */
  readonly width: number;
  /** What to read at once. */
  readonly unit: Size;
  readonly excluded: PixelSet | null;
}

/** `pixels` has row x width + column for each of the panel's columns. Both are reused after the call. */
export type PanelVisitor = (panel: Panel, pixels: Float64Array) => void;

/** Turns windows of a scene into full panels of valid pixels, so that no arithmetic is spent on the rest. */
export class PixelReader {
  /** How many pixels so far were fill that the file does not declare. */
  filled: number = 0;
  private readonly packer: Packer;
  private readonly panel: Panel;
  private readonly pixels: Float64Array;

  constructor(
    readonly backend: Backend,
    private readonly scene: Pick<Scene, "read">,
    readonly reading: Reading,
  ) {
    this.packer = new Packer(backend.machine, reading.preprocessing);
    this.panel = createPanel(reading.preprocessing.bands.length + 1, backend.panelPixels);
    this.pixels = new Float64Array(this.panel.stride);
  }

  /** Of the panels that it gives. */
  get shape(): Pick<Panel, "rows" | "stride"> {
    return this.panel;
  }

  get largest(): number {
    return this.packer.largest;
  }

  async read(window: Window, visit: PanelVisitor): Promise<void> {
    const { width, unit } = this.reading;
    for (const part of splitWindow(window, unit)) {
      const block = await this.scene.read(part);
      const corner = part.row * width + part.column;
      this.packer.begin(block);
      if (block.height > 1 && (block.rowStride < block.columnStride || block.width === 1)) {
        // A column-major file is packed down its columns, where its samples are close together.
        const turned = { ...block, width: block.height, columnStride: block.rowStride, rowStride: block.columnStride };
        for (let line = 0; line < block.width; line++) this.packLine(turned, line, corner + line, width, visit);
      } else {
        for (let line = 0; line < block.height; line++) this.packLine(block, line, corner + line * width, 1, visit);
      }
    }
    this.flush(visit);
  }

  private flush(visit: PanelVisitor): void {
    if (this.panel.count > 0) visit(this.panel, this.pixels);
    this.panel.count = 0;
  }

  /** One band's value rules out most no-data before the kernel loads any of it. */
  private packLine(block: Block, line: number, firstPixel: number, step: number, visit: PanelVisitor): void {
    const { panel, pixels, packer } = this;
    const { preprocessing, excluded } = this.reading;
    const { data, width, columnStride } = block;
    const nodata = preprocessing.nodata ?? Number.NaN;
    const probe = line * block.rowStride + preprocessing.bands[0] * block.bandStride;
    for (let start = 0; start < width; ) {
      const limit = Math.min(width, start + Math.min(LONGEST_RUN, panel.stride - panel.count));
      let end = start;
      for (; end < limit; end++) {
        const value = data[probe + end * columnStride];
        if (value === nodata || Number.isNaN(value) || (excluded && hasPixel(excluded, firstPixel + end * step))) break;
      }
      if (end === start) {
        start++;
        continue;
      }
      let kept = panel.count;
      packer.append(block, line, start, end - start, panel);
      for (let at = start; at < end; at++) {
        const verdict = packer.verdicts[at - start];
        if (verdict === VERDICT.valid) pixels[kept++] = firstPixel + at * step;
        else if (verdict === VERDICT.fill) this.filled++;
      }
      if (panel.count === panel.stride) this.flush(visit);
      start = end;
    }
  }
}
