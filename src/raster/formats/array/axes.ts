import { InputError } from "../../../common/errors.js";
import type { SampleType, SceneInfo } from "../../scene.js";
import { type Axis, checkShape, INTERLEAVES, type Shape } from "../raw/layout.js";

/** What each dimension of an array runs along; null for a spare one, of length 1. */
export type Axes = readonly (Axis | null)[];

/** What a file or its user says of an array's dimensions. */
export interface AxisHints {
  readonly interleave?: keyof typeof INTERLEAVES;
  readonly names?: readonly (string | null)[];
  /** How many wavelengths the file lists. */
  readonly bandCounts?: readonly number[];
  /** The format has its bands last, unless the file says otherwise. */
  readonly bandsLast?: boolean;
}

const NAMES: Readonly<Record<Axis, RegExp>> = {
  row: /^(downtrack|along_?track|(ortho_)?y(dim)?|lat(itude)?|northing|(number_of_)?(lines?|scans?)|rows?|height)$/i,
  column: /^(cross_?track|(ortho_)?x(dim)?|lon(gitude)?|easting|samples?|col(umn)?s?|pixels(_per_line)?|width)$/i,
  band: /^(n?bands?|wavelengths?(_3d)?|wvl?|wl|channels?|spectral)$/i,
};

/** Few sensors have more bands than this, and many have more columns. */
const MANY_BANDS = 512;

export function axisNamed(name: string | null | undefined): Axis | undefined {
  return INTERLEAVES.bip.find((axis) => NAMES[axis].test(name ?? ""));
}

/** The positions of the dimensions that count: all but those of length 1 past the third. */
export function realDimensions(shape: readonly number[]): number[] {
  const dimensions = [...shape.keys()];
  for (const spare of dimensions.filter((dimension) => shape[dimension] === 1)) {
    if (dimensions.length > 3) dimensions.splice(dimensions.indexOf(spare), 1);
  }
  return dimensions;
}

/** Which of three dimensions holds the bands, and whether that is certain. */
function findBands(lengths: number[], named: (Axis | undefined)[], hints: AxisHints): [number, boolean] {
  if (hints.interleave) return [INTERLEAVES[hints.interleave].indexOf("band"), true];
  if (named.includes("band")) return [named.indexOf("band"), true];
  const open = [2, 0, 1].filter((i) => !named[i]);
  const listed = open.filter((i) => hints.bandCounts?.includes(lengths[i]));
  if (hints.bandsLast && open.length > 0) return [listed[0] ?? open[0], true];
  if (open.length === 1 || listed.length > 0) return [listed[0] ?? open[0], open.length === 1 || listed.length === 1];
  const [first, second, last] = lengths;
  const leads = first === 1 || (second === last && first !== last) || (last > MANY_BANDS && first <= MANY_BANDS);
  if (leads && open.includes(0)) return [0, first === 1];
  return [open[0] ?? 2, last === 1 || (first === second && first !== last)];
}

/** The axes of an array of two or three real dimensions. Where nothing tells, they are rows, columns and bands. */
export function findAxes(shape: readonly number[], hints: AxisHints): { axes: Axes; certain: boolean } {
  const real = realDimensions(shape);
  const named = real.map((dimension) => axisNamed(hints.names?.[dimension]));
  const lengths = real.map((dimension) => shape[dimension]);
  const [band, certain] = real.length === 2 ? [-1, true] : findBands(lengths, named, hints);
  const [slow, fast] = [...real.keys()].filter((i) => i !== band);
  const row = !hints.interleave && (named[slow] === "column" || named[fast] === "row") ? fast : slow;
  const axisAt = (i: number): Axis | null => (i < 0 ? null : i === band ? "band" : i === row ? "row" : "column");
  return { axes: shape.map((_, dimension) => axisAt(real.indexOf(dimension))), certain };
}

/** A value for each axis, from one for each dimension. An axis that the array lacks has 1. */
export function byAxis(axes: Axes, values: readonly number[]): Record<Axis, number> {
  const along = (axis: Axis): number => values[axes.indexOf(axis)] ?? 1;
  return { column: along("column"), row: along("row"), band: along("band") };
}

/** Refuses an array that is empty or past the limits. */
export function shapeOf(path: string, shape: readonly number[], axes: Axes, dtype: SampleType): Shape {
  const { column: width, row: height, band: bands } = byAxis(axes, shape);
  checkShape(path, { width, height, bands });
  return { width, height, bands, dtype };
}

/** All three axes, in the order of the dimensions. */
export function orderOf(axes: Axes): Axis[] {
  const present = axes.filter((axis) => axis !== null);
  return present.includes("band") ? present : ["band", ...present];
}

export function guessedAxes(path: string, name: string, { width, height, bands }: Shape): string {
  return `${path}: the file does not say which dimension holds the bands, so it is read as ${height} rows, ${width} columns and ${bands} bands. If that is wrong, give --variable ${name}:bsq (bands first), :bil or :bip (bands last).`;
}

/** For a scene's info. An image of two dimensions has no bands to place. */
export function axesFact(axes: Axes, { interleave }: AxisHints, certain: boolean): Pick<SceneInfo, "axes"> {
  if (!axes.includes("band")) return {};
  return { axes: interleave ? "given" : certain ? undefined : "guessed" };
}

export function checkRank(path: string, name: string, shape: readonly number[]): void {
  if ([2, 3].includes(realDimensions(shape).length)) return;
  throw new InputError(
    `${path}: ${name} has the shape (${shape.join(", ")}), which is no image. Give an array of rows, columns and bands.`,
  );
}
