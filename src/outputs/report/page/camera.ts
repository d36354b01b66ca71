import type { Size } from "../../../geo/window.js";
import type { ReportData } from "../data.js";

/** Leaves room for the rings of places on the scene's edge. */
const WHOLE_SHARE = 0.97;

/** From the scene's pixels to a picture with the ground's proportions, that is not its mirror image. */
export function groundShape({ ground }: ReportData): DOMMatrix {
  if (!ground) return new DOMMatrix();
  const [columnEast, columnNorth, rowEast, rowNorth] = ground;
  const isMirrored = columnEast * rowNorth > columnNorth * rowEast;
  const stretch = Math.hypot(rowEast, rowNorth) / Math.hypot(columnEast, columnNorth);
  return new DOMMatrix().scale(1, isMirrored ? -stretch : stretch);
}

/** Which part of the scene a canvas shows, and how large. */
export class Camera {
  /** The point of the scene in the middle of the canvas. */
  column: number = 0;
  row: number = 0;
  /** CSS pixels for each of the scene's. */
  zoom: number = 1;
  /** The zoom at which the whole scene just fits, and that at which it leaves no room either way. */
  wholeZoom: number = 1;
  fillingZoom: number = 1;
  private shape: DOMMatrix = new DOMMatrix();
  private canvas: Size = { width: 1, height: 1 };

  constructor(private readonly data: ReportData) {}

  /** Turns the scene on its side where that makes it much larger, as it does a flightline on a wide screen. */
  resize(canvas: Size): void {
    const upright = groundShape(this.data);
    const [across, down] = [this.data.width, this.data.height * Math.abs(upright.d)];
    const standing = [canvas.width / across, canvas.height / down];
    const lying = [canvas.width / down, canvas.height / across];
    const isTurned = Math.min(...lying) > 1.3 * Math.min(...standing);
    this.shape = new DOMMatrix().rotate(isTurned ? -90 : 0).multiply(upright);
    this.wholeZoom = WHOLE_SHARE * Math.min(...(isTurned ? lying : standing));
    this.fillingZoom = Math.max(...(isTurned ? lying : standing));
    this.canvas = canvas;
  }

  /** From the scene's pixels to the canvas. */
  get matrix(): DOMMatrix {
    const middle = new DOMMatrix().translate(this.canvas.width / 2, this.canvas.height / 2);
    return middle.scale(this.zoom).multiply(this.shape).translate(-this.column, -this.row);
  }

  toScene(x: number, y: number): DOMPoint {
    return this.matrix.inverse().transformPoint({ x, y });
  }

  lookAt(column: number, row: number, zoom: number = this.zoom): void {
    this.zoom = Math.max(this.wholeZoom, Math.min(Math.max(48, this.wholeZoom), zoom));
    this.column = Math.max(0, Math.min(this.data.width, column));
    this.row = Math.max(0, Math.min(this.data.height, row));
  }

  showAll(): void {
    this.lookAt(this.data.width / 2, this.data.height / 2, this.wholeZoom);
  }

  panBy(x: number, y: number): void {
    const middle = this.toScene(this.canvas.width / 2 - x, this.canvas.height / 2 - y);
    this.lookAt(middle.x, middle.y);
  }

  /** Keeps the scene still under one point of the canvas. */
  zoomBy(factor: number, x: number = this.canvas.width / 2, y: number = this.canvas.height / 2): void {
    const before = this.toScene(x, y);
    this.lookAt(this.column, this.row, this.zoom * factor);
    const after = this.toScene(x, y);
    this.lookAt(this.column + before.x - after.x, this.row + before.y - after.y);
  }
}
