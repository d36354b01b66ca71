import type { Size } from "../../../geo/window.js";
import { CHIP, type Place, type TargetData } from "../data.js";
import { bytesOf, imageOf } from "./decode.js";
import { contextOf, make } from "./dom.js";
import { paletteOf } from "./palette.js";
import { CHIP_SIZE, CHIP_ZOOM } from "./picture-layer.js";
import type { State } from "./state.js";

interface LevelImage extends Size {
  readonly factor: number;
  readonly levels: Uint8Array;
}

/** However far out the view is, a cell is drawn at least this many CSS pixels wide. */
const SMALLEST_CELL = 2;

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

/** One target's scores, coloured for the threshold of the moment. */
export class ScoreLayer {
  private readonly pyramid: LevelImage[];
  private readonly chips: { place: Place; image: LevelImage }[];
  private readonly sheet: HTMLCanvasElement = make("canvas");
  private readonly painted: Map<LevelImage, HTMLCanvasElement> = new Map();
  private paintedFor: string = "";

  constructor({ image, places }: TargetData) {
    this.pyramid = [{ ...image, levels: bytesOf(image.cells) }];
    this.chips = places.flatMap((place) =>
      place.chip ? [{ place, image: { ...CHIP_SIZE, factor: 1, levels: bytesOf(place.chip) } }] : [],
    );
  }

  /** The level under a point of the scene; 0 where there is none. */
  levelAt(column: number, row: number): number {
    const within = ({ width, height, factor, levels }: LevelImage, x: number, y: number): number | undefined => {
      const [across, down] = [Math.floor(x / factor), Math.floor(y / factor)];
      return across >= 0 && across < width && down >= 0 && down < height ? levels[down * width + across] : undefined;
    };
    const inChips = this.chips.map(({ place, image }) =>
      within(image, column - place.column + CHIP / 2, row - place.row + CHIP / 2),
    );
    return inChips.find((level) => level !== undefined) ?? within(this.pyramid[0], column, row) ?? 0;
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

  draw(context: CanvasRenderingContext2D, matrix: DOMMatrix, zoom: number, state: State): void {
    let depth = 0;
    for (; this.pyramid[depth].factor * zoom < SMALLEST_CELL; depth++) {
      this.pyramid[depth + 1] ??= halved(this.pyramid[depth]);
    }
    const image = this.pyramid[depth];
    // On a sheet of its own, a chip can replace the coarse cells under it without harming the picture.
    const sheet = contextOf(Object.assign(this.sheet, { width: context.canvas.width, height: context.canvas.height }));
    sheet.setTransform(context.getTransform().multiply(matrix));
    sheet.imageSmoothingEnabled = false;
    sheet.drawImage(this.coloured(image, state), 0, 0, image.width * image.factor, image.height * image.factor);
    for (const { place, image: chip } of zoom < CHIP_ZOOM ? [] : this.chips) {
      sheet.clearRect(place.column - CHIP / 2, place.row - CHIP / 2, CHIP, CHIP);
      sheet.drawImage(this.coloured(chip, state), place.column - CHIP / 2, place.row - CHIP / 2);
    }
    context.drawImage(this.sheet, 0, 0, this.sheet.width / devicePixelRatio, this.sheet.height / devicePixelRatio);
  }
}
