import { InputError } from "../../../common/errors.js";
import { type AxisHints, checkRank, realDimensions } from "./axes.js";

export interface NamedArray {
  /** With "/" or "." after each group or struct that it is in. */
  readonly name: string;
  readonly shape: readonly number[];
}

export const WAVELENGTHS =
  /^((band|cent(er|re)|radiation)_?)?(wave_?lengths?|wavs?|wvl?s?|wls?|lambdas?|cent(er|re)s)(_3d|_nm|_um)?$/i;

const PRINCIPAL = /reflectance|radiance|^(rfl|rdn|rrs|rhos|mask)$/i;
const AUXILIARY = /uncert|_unc$|error|mask|quality|flag/i;
const MOST_LISTED = 20;

/** No array, or more than one, has the name that was asked for. */
export class NoSuchArrayError extends InputError {
  constructor(
    message: string,
    readonly choices: string,
  ) {
    super(message);
  }
}

export function leafOf(name: string): string {
  // The point in rhos_417.4 parts no struct from its field.
  return name.replace(/.*(\/|\.(?!\d))/, "");
}

export function sizeOf(shape: readonly number[]): number {
  return shape.reduce((product, length) => product * length, 1);
}

/** --variable is NAME, NAME:bsq or :bsq, and likewise with bil and bip. */
export function parseVariable(variable: string = ""): { name: string; interleave: AxisHints["interleave"] } {
  const [, name = variable, interleave] = /^(.*):(bsq|bil|bip)$/is.exec(variable) ?? [];
  return { name: name.replace(/^\/+/, ""), interleave: interleave?.toLowerCase() as AxisHints["interleave"] };
}

function listed(arrays: readonly NamedArray[]): string {
  const names = arrays.slice(0, MOST_LISTED).map(({ name, shape }) => `${name} (${shape.join(" x ")})`);
  return names.join(", ") + (arrays.length > MOST_LISTED ? ", ..." : "");
}

function isImage({ shape }: NamedArray): boolean {
  return shape.filter((length) => length > 1).length >= 2 && realDimensions(shape).length <= 3;
}

export function isCube({ shape }: NamedArray): boolean {
  return shape.filter((length) => length > 1).length === 3;
}

/** Those that pass, unless none does. */
function preferring<T>(items: readonly T[], test: (item: T) => boolean): readonly T[] {
  return items.some(test) ? items.filter(test) : items;
}

export function matching<T extends NamedArray>(arrays: readonly T[], wanted: string): readonly T[] {
  const same = (name: string): boolean => name.toLowerCase() === wanted.toLowerCase();
  const loose = arrays.filter(({ name }) => same(name) || same(leafOf(name)));
  return preferring(loose, ({ name }) => name === wanted);
}

/** The array that is `wanted`, or with "" the file's one obvious image. `warnings` name any rival. */
export function chooseArray<T extends NamedArray>(
  path: string,
  arrays: readonly T[],
  wanted: string,
): { array: T; warnings: string[] } {
  const images = arrays.filter(isImage);
  const choices = images.length > 0 ? `Give --variable one of: ${listed(images)}.` : "It holds no numeric image.";
  if (wanted !== "") {
    const found = matching(arrays, wanted);
    if (found.length !== 1)
      throw new NoSuchArrayError(`${path}: ${found.length} arrays are named "${wanted}". ${choices}`, listed(images));
    checkRank(path, found[0].name, found[0].shape);
    return { array: found[0], warnings: [] };
  }
  if (images.length === 0)
    throw new InputError(`${path}: it holds no numeric array of 2 or 3 dimensions. Check the file.`);
  let rivals = preferring(images, isCube);
  rivals = preferring(rivals, ({ name }) => !AUXILIARY.test(leafOf(name)));
  rivals = preferring(rivals, ({ name }) => PRINCIPAL.test(leafOf(name)));
  const [array, ...others] = rivals.toSorted((a, b) => sizeOf(b.shape) - sizeOf(a.shape));
  if (others.length === 0) return { array, warnings: [] };
  if (sizeOf(others[0].shape) === sizeOf(array.shape))
    throw new InputError(`${path}: it holds several images. ${choices}`);
  return {
    array,
    warnings: [`${path}: ${array.name} is read, as its largest array. --variable can name ${listed(others)}.`],
  };
}
