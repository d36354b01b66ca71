import { intersect, type Size, type Window } from "../../../geo/window.js";
import type { Place, TargetData } from "../data.js";
import { type Chip, chipAt, chipsInView } from "./chips.js";
import { bytesOf, imageOf } from "./decode.js";
import { contextOf, make } from "./dom.js";
import { paletteOf, rejectedColour } from "./palette.js";
import { CHIP_ZOOM } from "./picture-layer.js";
import type { State } from "./state.js";

interface LevelImage extends Size {
  readonly factor: number;
  readonly levels: Uint8Array;
}

/** However far out the view is, a cell is drawn at least this many CSS pixels wide. */
const SMALLEST_CELL = 2;

/** On a sheet of its own, a chip can replace the coarse cells under it without harming the picture. */
const scoreSheet: HTMLCanvasElement = make("canvas");

/** Each cell keeps the highest of four, so a single flagged pixel survives. */
function halved({ width, height, factor, levels }: LevelImage): LevelImage {
  const half = { width: Math.ceil(width / 2), height: Math.ceil(height / 2), factor: 2 * factor };
  const highest = new Uint8Array(half.width * half.height);
  for (let row = 0; row < height; row++) {
    for (let column = 0; column < width; column++) {
      const cell = (row >> 1) * half.width + (column >> 1);
      highest[cell] = Math.max(highest[cell], levels[row * width + column]);
    }
  }
  return { ...half, levels: highest };
}

/** A window, grown to whole cells. */
function onCells({ column, row, width, height }: Window, factor: number): Window {
  const [left, top] = [column - (column % factor), row - (row % factor)];
  const upTo = (length: number): number => Math.ceil(length / factor) * factor;
  return { column: left, row: top, width: upTo(column + width - left), height: upTo(row + height - top) };
}

/** One target's scores, coloured for the threshold of the moment. */
class ScoreLayer {
  private readonly pyramid: LevelImage[];
  private readonly chips: Chip[];
  private readonly decoded: Map<Chip, LevelImage> = new Map();
  private readonly painted: Map<LevelImage, HTMLCanvasElement> = new Map();
  private paintedFor: string = "";

  private readonly places: readonly Place[];
  private readonly rejectedAt: Map<number, Window[]> = new Map();

  constructor({ image, places }: TargetData) {
    this.places = places;
    this.pyramid = [{ ...image, levels: bytesOf(image.cells) }];
    this.chips = places.flatMap((place) => (place.chip ? [chipAt(place, place.chip, 1)] : []));
  }

  /** The finest cell that holds a point of the scene, and the highest level in it: 0 where there is none. */
  cellAt(x: number, y: number): Window & { readonly level: number } {
    const chip = this.chips.find(
      ({ window: { column, row, width, height } }) => x >= column && x < column + width && y >= row && y < row + height,
    );
    const { width, height, factor, levels } = chip ? this.levelsOf(chip) : this.pyramid[0];
    const { column: left, row: top } = chip?.window ?? { column: 0, row: 0 };
    const [across, down] = [Math.floor((x - left) / factor), Math.floor((y - top) / factor)];
    const level = across >= 0 && across < width && down >= 0 && down < height ? levels[down * width + across] : 0;
    return { column: left + across * factor, row: top + down * factor, width: factor, height: factor, level };
  }

  private levelsOf(chip: Chip): LevelImage {
    const image = this.decoded.get(chip) ?? { ...chip.window, factor: 1, levels: bytesOf(chip.cells) };
    this.decoded.set(chip, image);
    return image;
  }

  private coloured(image: LevelImage, state: State): HTMLCanvasElement {
    const look = `${state.layer} ${state.level}`;
    if (look !== this.paintedFor) this.painted.clear();
    this.paintedFor = look;
    let canvas = this.painted.get(image);
    if (!canvas) {
      const palette = paletteOf(state);
      canvas = imageOf(image, (cell) => palette[image.levels[cell]]);
      this.painted.set(image, canvas);
    }
    return canvas;
  }

  /** The cells of each rejected place, unless it shares one with a detection, which must keep its colour. */
  private rejectedCells(factor: number): Window[] {
    const cellsOf = (wanted: Place["kind"]): Window[] =>
      this.places.flatMap(({ kind, extent }) => (kind === wanted && extent ? [onCells(extent.bounds, factor)] : []));
    let cells = this.rejectedAt.get(factor);
    if (!cells) {
      const detections = cellsOf("detection");
      cells = cellsOf("rejected").filter((window) => !detections.some((other) => intersect(window, other)));
      this.rejectedAt.set(factor, cells);
    }
    return cells;
  }

  draw(context: CanvasRenderingContext2D, matrix: DOMMatrix, zoom: number, state: State): void {
    let depth = 0;
    for (; this.pyramid[depth].factor * zoom < SMALLEST_CELL; depth++) {
      this.pyramid[depth + 1] ??= halved(this.pyramid[depth]);
    }
    const image = this.pyramid[depth];
    const sheet = contextOf(Object.assign(scoreSheet, { width: context.canvas.width, height: context.canvas.height }));
    sheet.setTransform(context.getTransform().multiply(matrix));
    sheet.imageSmoothingEnabled = false;
    sheet.drawImage(this.coloured(image, state), 0, 0, image.width * image.factor, image.height * image.factor);
    for (const chip of zoom < CHIP_ZOOM ? [] : chipsInView(this.chips, sheet)) {
      const { column, row, width, height } = chip.window;
      sheet.clearRect(column, row, width, height);
      sheet.drawImage(this.coloured(this.levelsOf(chip), state), column, row);
    }
    const grey = rejectedColour(state);
    Object.assign(sheet, { globalCompositeOperation: "source-atop", fillStyle: grey });
    for (const { column, row, width, height } of grey ? this.rejectedCells(image.factor) : []) {
      // Half a screen pixel more, or the colour shows at the edges.
      sheet.fillRect(column - 0.5 / zoom, row - 0.5 / zoom, width + 1 / zoom, height + 1 / zoom);
    }
    context.drawImage(scoreSheet, 0, 0, scoreSheet.width / devicePixelRatio, scoreSheet.height / devicePixelRatio);
  }
}

const scoreLayers: Map<TargetData, ScoreLayer> = new Map();

export function scoreLayerOf(target: TargetData): ScoreLayer {
  const layer = scoreLayers.get(target) ?? new ScoreLayer(target);
  scoreLayers.set(target, layer);
  return layer;
}
