import { COVERS, type Cover } from "./materials.js";
import { cellDraw, smoothDraw } from "./noise.js";

const INDEX = Object.fromEntries(Object.keys(COVERS).map((name, index) => [name, index])) as Record<Cover, number>;
const ROOFS: readonly number[] = [INDEX.tile, INDEX.tile, INDEX.tile, INDEX.slate, INDEX.zinc, INDEX.concrete];
/** What grows in a field, and what shows through it. */
const FIELDS: readonly (readonly [number, number])[] = [
  [INDEX.grass, INDEX.straw],
  [INDEX.grass, INDEX.crop],
  [INDEX.crop, INDEX.wetSoil],
  [INDEX.crop, INDEX.drySoil],
  [INDEX.straw, INDEX.drySoil],
  [INDEX.straw, INDEX.grass],
  [INDEX.drySoil, INDEX.wetSoil],
  [INDEX.wetSoil, INDEX.grass],
];

// Lengths are in pixels. The land is divided into blocks, which lie askew to the flight.
const BLOCK_WIDTH = 84;
const BLOCK_HEIGHT = 96;
const SKEW_COS = Math.cos(0.33);
const SKEW_SIN = Math.sin(0.33);
const LOT = 12;
const CROWN = 4;
const RIVER_SPACING = 520;

/** Farmland with woods, a river, roads and villages, without end. A pixel depends only on its place and the seed. */
export class Landscape {
  /** How much of each of `COVERS` the last pixel holds, dimmed by its shade. */
  readonly weights: Float64Array = new Float64Array(Object.keys(COVERS).length);
  private readonly salt: number;
  // What changes too slowly to need working out for each quarter of a pixel.
  private vigour: number = 0;
  private grain: number = 0;
  private wildness: number = 0;
  private riverDistance: number = 0;

  constructor(seed: number) {
    this.salt = Math.imul(seed, 64);
  }

  /** Fills `weights` from four points in the pixel, so that edges are mixed as a sensor mixes them. */
  look(column: number, row: number): void {
    const { salt } = this;
    this.weights.fill(0);
    this.vigour = 0.65 * smoothDraw(column / 31, row / 31, salt) + 0.35 * smoothDraw(column / 7, row / 7, salt + 1);
    this.grain = cellDraw(column, row, salt + 2);
    this.wildness = smoothDraw(column / 75, row / 75, salt + 3) + 0.22 * this.vigour;
    const meander = 120 * smoothDraw(0, row / 130, salt + 4) + 34 * smoothDraw(column / 60, row / 34, salt + 5);
    this.riverDistance = Math.abs(((column + meander + RIVER_SPACING / 4) % RIVER_SPACING) - RIVER_SPACING / 2);
    const x = column + 22 * smoothDraw(column / 170, row / 170, salt + 6);
    const y = row + 22 * smoothDraw(column / 170, row / 170, salt + 7);
    const u = x * SKEW_COS + y * SKEW_SIN;
    const v = y * SKEW_COS - x * SKEW_SIN;
    this.point(u - 0.25, v - 0.25);
    this.point(u + 0.25, v - 0.25);
    this.point(u - 0.25, v + 0.25);
    this.point(u + 0.25, v + 0.25);
  }

  private add(first: number, second: number, shareOfSecond: number, light: number): void {
    const share = Math.min(1, Math.max(0, shareOfSecond));
    const weight = 0.25 * light * (0.96 + 0.08 * this.grain);
    this.weights[first] += weight * (1 - share);
    this.weights[second] += weight * share;
  }

  private point(u: number, v: number): void {
    const { salt, riverDistance, vigour } = this;
    const i = Math.floor(u / BLOCK_WIDTH);
    const j = Math.floor(v / BLOCK_HEIGHT);
    const x = u - i * BLOCK_WIDTH;
    const y = v - j * BLOCK_HEIGHT;
    const isVillage = cellDraw(i, j, salt + 8) < 0.2 || (i === 2 && j === 1);
    if ((i % 2 === 0 && x < 3.5) || (j % 3 === 1 && y < 3.5)) {
      this.add(INDEX.asphalt, INDEX.concrete, 0.15 + 0.3 * vigour, 1);
    } else if (riverDistance < 5.5) {
      this.add(INDEX.clearWater, INDEX.siltyWater, 0.1 * riverDistance + 0.5 * vigour - 0.2, 1);
    } else if (riverDistance < 22 * vigour || (this.wildness > 0.82 && !isVillage)) {
      this.wood(u, v);
    } else if (riverDistance < 19) {
      this.add(INDEX.grass, INDEX.straw, 0.3 * vigour, 0.9);
    } else if (isVillage && x < 5 * LOT && y < 6 * LOT) {
      this.lot(u, v);
    } else if (x < 1.5 || y < 1.5) {
      this.add(INDEX.drySoil, INDEX.concrete, vigour, 0.85);
    } else if (y > BLOCK_HEIGHT - 7 * vigour && cellDraw(i, j, salt + 9) < 0.6) {
      this.wood(u, v);
    } else {
      this.field(i, j, x, y);
    }
  }

  private field(i: number, j: number, x: number, y: number): void {
    const { salt } = this;
    const half = y < BLOCK_HEIGHT * (0.3 + 0.4 * cellDraw(i, j, salt + 10)) ? 2 * j : 2 * j + 1;
    const strips = 1 + Math.floor(3 * cellDraw(i, half, salt + 11));
    const across = (x / BLOCK_WIDTH) * strips;
    const strip = 3 * i + Math.floor(across);
    if (((across % 1) * BLOCK_WIDTH) / strips < 1) {
      this.add(INDEX.grass, INDEX.straw, 0.2, 0.7);
      return;
    }
    const kind = FIELDS[Math.floor(FIELDS.length * cellDraw(strip, half, salt + 12))];
    const character = cellDraw(strip, half, salt + 13);
    const tramline = (strips > 1 ? x : y) % 6 < 1 ? 0.14 : 0;
    this.add(kind[0], kind[1], 0.3 * character + 0.45 * this.vigour - 0.2 + tramline, 0.85 + 0.25 * character);
  }

  /** Crowns on a shaken grid, lit from one side. */
  private wood(u: number, v: number): void {
    const { salt } = this;
    const j = Math.floor(v / CROWN);
    const shifted = u + CROWN * cellDraw(0, j, salt + 14);
    const i = Math.floor(shifted / CROWN);
    const tree = cellDraw(i, j, salt + 15);
    const dx = shifted / CROWN - i - 0.35 - 0.3 * tree;
    const dy = v / CROWN - j - 0.3 - 0.4 * cellDraw(i, j, salt + 16);
    const light = Math.max(0.3, 0.75 + 0.4 * tree - 1.7 * (dx * dx + dy * dy) + 0.5 * (dx + dy));
    this.add(INDEX.broadleaf, INDEX.conifer, 4 * (this.wildness - 0.85) + tree - 0.3, light);
  }

  /** A house with a pitched roof and its shadow, in a garden, on a lane. */
  private lot(u: number, v: number): void {
    const { salt } = this;
    const i = Math.floor(u / LOT);
    const j = Math.floor(v / LOT);
    const plan = cellDraw(i, j, salt + 17);
    const age = cellDraw(i, j, salt + 18);
    const x = u - (i + 0.4 + 0.2 * age) * LOT;
    const y = v - (j + 0.6) * LOT;
    const halfWidth = 2.2 + 2 * plan;
    const halfDepth = 3.6 - 1.4 * plan;
    if (j % 2 === 0 && v - j * LOT < 2.2) {
      this.add(INDEX.asphalt, INDEX.concrete, 0.35, 1);
    } else if (plan < 0.2) {
      this.wood(u, v);
    } else if (Math.abs(x) < halfWidth && Math.abs(y) < halfDepth) {
      const roof = ROOFS[Math.floor(ROOFS.length * cellDraw(i, j, salt + 19))];
      this.add(roof, INDEX.slate, 0.35 * age, (halfWidth > halfDepth ? y : x) > 0 ? 1.1 : 0.72);
    } else {
      const isShaded = Math.abs(x + 1.3) < halfWidth && Math.abs(y + 1.3) < halfDepth;
      this.add(INDEX.grass, INDEX.concrete, 0.25 * age * this.grain, isShaded ? 0.3 : 0.9);
    }
  }
}
