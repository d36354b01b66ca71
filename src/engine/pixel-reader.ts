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

function unmarkExcluded(excluded: PixelSet, numbers: Float64Array, marks: Uint8Array): void {
  for (let i = 0; i < numbers.length; i++) if (hasPixel(excluded, numbers[i])) marks[i] = 0;
}

/** The pixels of some lines, one line after another. They are `step` apart, and the lines `lineStep`. */
function numberLines(first: number, length: number, step: number, lineStep: number, numbers: Float64Array): void {
  for (let at = 0, start = first; at < numbers.length; start += lineStep)
    for (let i = 0; i < length; i++) numbers[at++] = start + i * step;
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
  /** Row x width + column of each pixel that is being packed. */
  private numbers: Float64Array = new Float64Array();
  /** For each of them, 1 unless it is no-data or excluded. A last 0 ends the last run. */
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
      // A column-major file is packed down its columns, where its samples are close together.
      if (block.height > 1 && (block.rowStride < block.columnStride || block.width === 1)) {
        const { width: height, height: length, rowStride: columnStride, columnStride: rowStride } = block;
        this.packLines({ ...block, width: length, height, columnStride, rowStride }, corner, width, 1);
      } else {
        this.packLines(block, corner, 1, width);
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

  /** Lines that follow one another in memory are packed as one, since a tile's are too short to be worth a call each. */
  private packLines(block: Block, corner: number, step: number, lineStep: number): void {
    const { width, height, rowStride, columnStride } = block;
    const together = rowStride === width * columnStride ? height : 1;
    if (this.numbers.length !== together * width) {
      this.numbers = new Float64Array(together * width);
      this.wanted = new Uint8Array(together * width + 1);
    }
    for (let line = 0; line < height; line += together) {
      numberLines(corner + line * lineStep, width, step, lineStep, this.numbers);
      this.packStretch(block, line);
    }
  }

  /** The pixels of `numbers`, from the start of a line. One band's value rules out most no-data before the kernel loads any. */
  private packStretch(block: Block, line: number): void {
    const { ordinary, packer, numbers, wanted } = this;
    const { panel, pixels } = ordinary;
    const { preprocessing, excluded } = this.reading;
    const probe = line * block.rowStride + preprocessing.bands[0] * block.bandStride;
    markData(block.data, probe, block.columnStride, preprocessing.nodata ?? Number.NaN, wanted, numbers.length);
    if (excluded) unmarkExcluded(excluded, numbers, wanted);
    for (let start = wanted.indexOf(1), end = 0; start >= 0; ) {
      if (end <= start) end = wanted.indexOf(0, start);
      const [count, kept] = [Math.min(end - start, LONGEST_RUN, panel.stride - panel.count), panel.count];
      packer.append(block, line, start, count, panel);
      if (panel.count - kept === count) pixels.set(numbers.subarray(start, start + count), kept);
      else this.sortOut(block, line, start, count, kept);
      ordinary.flushIfFull();
      start = wanted.indexOf(1, start + count);
    }
  }

  /** For a run with invalid pixels: numbers the valid ones from column `kept` on, counts fill, and judges wild values. */
  private sortOut(block: Block, line: number, start: number, count: number, kept: number): void {
    const { packer, numbers, ordinary } = this;
    for (let i = 0, to = kept; i < count; i++) {
      if (packer.verdicts[i] === VERDICT.valid) ordinary.pixels[to++] = numbers[start + i];
      else if (packer.verdicts[i] === VERDICT.fill) this.filled++;
    }
    for (let i = 0; i < count; i++)
      if (packer.verdicts[i] === VERDICT.wild)
        this.takeWild(packer.spectrumAt(block, line, start + i), numbers[start + i]);
  }
}
