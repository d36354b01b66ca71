import type { Backend } from "../compute/backend.js";
import type { Block, Samples } from "../compute/block.js";
import { LONGEST_RUN, Packer, type Preprocessing, VERDICT } from "../compute/kernels/pack.js";
import { createPanel, type Panel } from "../compute/panel.js";
import { type Size, splitWindow, type Window } from "../geo/window.js";
import type { Scene } from "../raster/scene.js";
import { hasPixel, hasWindow, type PixelSet } from "./pixel-set.js";
import { judgePixel, notePixel, noWildPixels, type WildPixels } from "./wild-pixels.js";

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

/** A panel that is being filled, and who gets it when it is full. */
class Batch {
  readonly panel: Panel;
  readonly pixels: Float64Array;

  constructor(
    rows: number,
    capacity: number,
    private readonly visit: PanelVisitor,
  ) {
    this.panel = createPanel(rows, capacity);
    this.pixels = new Float64Array(this.panel.stride);
  }

  flushIfFull(): void {
    if (this.panel.count === this.panel.stride) this.flush();
  }

  flush(): void {
    if (this.panel.count > 0) this.visit(this.panel, this.pixels);
    this.panel.count = 0;
  }
}

// The loops over pixels are small functions of their own. V8 then compiles just those, and not their callers too.

function markData(
  data: Samples,
  first: number,
  stride: number,
  nodata: number,
  marks: Uint8Array,
  count: number,
): void {
  for (let i = 0; i < count; i++) {
    const value = data[first + i * stride];
    marks[i] = value === nodata || Number.isNaN(value) ? 0 : 1;
  }
}

function unmarkExcluded(excluded: PixelSet, first: number, step: number, marks: Uint8Array, count: number): void {
  for (let i = 0; i < count; i++) if (hasPixel(excluded, first + i * step)) marks[i] = 0;
}

function numberValid(
  verdicts: Uint8Array,
  count: number,
  first: number,
  step: number,
  pixels: Float64Array,
  at: number,
): void {
  for (let i = 0, to = at; i < count; i++) if (verdicts[i] === VERDICT.valid) pixels[to++] = first + i * step;
}

/** Turns windows of a scene into full panels of valid pixels, so that no arithmetic is spent on the rest. */
export class PixelReader {
  /** How many pixels so far were fill that the file does not declare. */
  filled: number = 0;
  readonly wild: WildPixels = noWildPixels();
  private readonly packer: Packer;
  private readonly ordinary: Batch;
  /** Made when the first bright pixel is met. */
  private bright: Batch | undefined;
  /** For each pixel of a line, 1 if it is to be packed; and then a 0. */
  private wanted: Uint8Array = new Uint8Array();
  private visit: PanelVisitor | undefined;
  private visitBright: PanelVisitor | undefined;

  constructor(
    readonly backend: Backend,
    private readonly scene: Pick<Scene, "read">,
    readonly reading: Reading,
  ) {
    this.packer = new Packer(backend.machine, reading.preprocessing);
    this.ordinary = new Batch(reading.preprocessing.bands.length + 1, backend.panelPixels, (...full) =>
      this.visit?.(...full),
    );
  }

  /** Of the panels that it gives. */
  get shape(): Pick<Panel, "rows" | "stride"> {
    return this.ordinary.panel;
  }

  get largest(): number {
    return this.packer.largest;
  }

  /** Pixels too bright for the background go to `visitBright` alone, so that they enter no sum or rounding by chance. */
  async read(window: Window, visit: PanelVisitor, visitBright?: PanelVisitor): Promise<void> {
    const { width, unit, excluded } = this.reading;
    this.visit = visit;
    this.visitBright = visitBright;
    for (const part of splitWindow(window, unit)) {
      if (excluded && hasWindow(excluded, width, part)) continue;
      const block = await this.scene.read(part);
      const corner = part.row * width + part.column;
      this.packer.begin(block);
      if (block.height > 1 && (block.rowStride < block.columnStride || block.width === 1)) {
        // A column-major file is packed down its columns, where its samples are close together.
        const turned = { ...block, width: block.height, columnStride: block.rowStride, rowStride: block.columnStride };
        for (let line = 0; line < block.width; line++) this.packLine(turned, line, corner + line, width);
      } else {
        for (let line = 0; line < block.height; line++) this.packLine(block, line, corner + line * width, 1);
      }
    }
    this.ordinary.flush();
    this.bright?.flush();
  }

  private takeWild(values: Float64Array, pixel: number): void {
    const { preprocessing, width } = this.reading;
    const { fate, wild } = judgePixel(values, preprocessing);
    notePixel(
      this.wild[fate],
      pixel,
      width,
      wild.map((i) => preprocessing.bands[i]),
    );
    if (fate === "dropped") return;
    if (fate === "bright")
      this.bright ??= new Batch(this.shape.rows, this.shape.stride, (...full) => this.visitBright?.(...full));
    const batch = fate === "bright" ? (this.bright as Batch) : this.ordinary;
    batch.pixels[batch.panel.count] = pixel;
    this.packer.appendSpectrum(values, batch.panel);
    batch.flushIfFull();
  }

  /** One band's value rules out most no-data before the kernel loads any of it. */
  private packLine(block: Block, line: number, firstPixel: number, step: number): void {
    const { ordinary, packer } = this;
    const { panel, pixels } = ordinary;
    const { preprocessing, excluded } = this.reading;
    const { data, width, columnStride } = block;
    const probe = line * block.rowStride + preprocessing.bands[0] * block.bandStride;
    if (this.wanted.length <= width) this.wanted = new Uint8Array(width + 1);
    const wanted = this.wanted.subarray(0, width + 1).fill(0);
    markData(data, probe, columnStride, preprocessing.nodata ?? Number.NaN, wanted, width);
    if (excluded) unmarkExcluded(excluded, firstPixel, step, wanted, width);
    for (let start = wanted.indexOf(1); start >= 0; ) {
      const count = Math.min(wanted.indexOf(0, start) - start, LONGEST_RUN, panel.stride - panel.count);
      const [kept, first] = [panel.count, firstPixel + start * step];
      packer.append(block, line, start, count, panel);
      numberValid(packer.verdicts, count, first, step, pixels, kept);
      if (panel.count - kept < count) this.takeRest(block, line, start, count, first, step);
      ordinary.flushIfFull();
      start = wanted.indexOf(1, start + count);
    }
  }

  /** Of the latest run, counts the fill and sees to the wild pixels. */
  private takeRest(block: Block, line: number, start: number, count: number, first: number, step: number): void {
    const { packer } = this;
    for (let i = 0; i < count; i++) {
      if (packer.verdicts[i] === VERDICT.fill) this.filled++;
      else if (packer.verdicts[i] === VERDICT.wild)
        this.takeWild(packer.spectrumAt(block, line, start + i), first + i * step);
    }
  }
}
