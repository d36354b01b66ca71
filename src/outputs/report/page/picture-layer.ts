import type { ReportData } from "../data.js";
import { type Chip, chipAt, chipsInView } from "./chips.js";
import { pictureOf } from "./decode.js";

/** Below this zoom a chip's detail would not show. */
export const CHIP_ZOOM = 2.5;

/** The quick-look, with its chips at full resolution. */
export class PictureLayer {
  private readonly image: HTMLCanvasElement | null;
  private readonly factor: number;
  private readonly chips: Chip[];
  private readonly decoded: Map<Chip, HTMLCanvasElement> = new Map();

  constructor({ scenery }: ReportData) {
    this.image = scenery && pictureOf(scenery.picture.cells, scenery.picture);
    this.factor = scenery?.picture.factor ?? 1;
    this.chips = Object.entries(scenery?.sights ?? {}).flatMap(([key, { chip }]) => {
      const [row, column] = key.split(",").map(Number);
      return chip ? [chipAt({ row, column }, chip, 2)] : [];
    });
  }

  /** `matrix` goes from the scene's pixels to the canvas, and enlarges them by `zoom`. */
  draw(context: CanvasRenderingContext2D, matrix: DOMMatrix, zoom: number): void {
    const { image, factor } = this;
    if (!image) return;
    context.save();
    context.setTransform(context.getTransform().multiply(matrix));
    // The scene's own pixels stay crisp when enlarged; cells that stand for many should not pass for them.
    context.imageSmoothingEnabled = factor > 1 || zoom < CHIP_ZOOM;
    context.imageSmoothingQuality = "high";
    context.drawImage(image, 0, 0, image.width * factor, image.height * factor);
    context.imageSmoothingEnabled = false;
    for (const chip of zoom < CHIP_ZOOM ? [] : chipsInView(this.chips, context)) {
      const patch = this.decoded.get(chip) ?? pictureOf(chip.cells, chip.window);
      this.decoded.set(chip, patch);
      context.drawImage(patch, chip.window.column, chip.window.row);
    }
    context.restore();
  }
}
