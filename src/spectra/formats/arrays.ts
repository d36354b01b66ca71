// Spectra in NumPy's and MATLAB's files: vectors and matrices, with their wavelengths in another array or their own.
import type { Allowance } from "../../common/allowance.js";
import { InputError } from "../../common/errors.js";
import { checkLimit, LIMITS } from "../../common/limits.js";
import { isCube, leafOf, sizeOf, WAVELENGTHS } from "../../raster/formats/array/choose.js";
import type { Scene } from "../../raster/scene.js";
import { selectBands } from "../bands.js";
import { fileStem, maskFill, type Spectrum } from "../spectrum.js";
import { axisKind, isCount, looksLikeWavelengths, readAxis } from "../table/axis.js";
import { isAncillaryHeading, withoutFlat, withoutSpreads } from "../table/not-spectra.js";
import { captionedNames } from "../table/sheet.js";
import { type ArrayFile, type StoredArray, withArrays } from "./array-file.js";
import { FEWER_SPECTRA } from "./table.js";

/** A value is held as stored, in the array, in its spectrum, and once more as it is screened. */
const VALUE_BYTES = 40;
const FEWEST_BANDS = 3;
/** With no scene to compare with, a matrix of fractions with no more rows or columns than this is spectra. */
const THIN = 16;

interface Matrix {
  readonly name: string;
  /** The bands run along one of these. */
  readonly sides: readonly [number, number];
  /** Its columns, or its rows: the lines that are as long as that side. */
  lines(side: number): Float64Array[];
}

function sidesOf({ shape }: StoredArray): [number, number] {
  const [rows = 1, columns = 1] = shape.filter((length) => length !== 1);
  return [rows, columns];
}

function isFlatArray({ shape }: StoredArray): boolean {
  return shape.filter((length) => length !== 1).length <= 2 && sizeOf(shape) > 0;
}

async function matrixOf(path: string, array: StoredArray): Promise<Matrix> {
  checkLimit(path, "libraryBytes", 8 * sizeOf(array.shape));
  const [sides, values] = [sidesOf(array), await array.read()];
  const strides = array.isColumnMajor ? [1, sides[0]] : [sides[1], 1];
  const lines = (side: number): Float64Array[] =>
    Array.from({ length: sides[1 - side] }, (_, line) =>
      new Float64Array(sides[side]).map((_, i) => values[i * strides[side] + line * strides[1 - side]]),
    );
  return { name: array.name, sides, lines };
}

/** With no heading to help, reflectance that climbs smoothly must not pass for micrometres. */
function areWavelengths(line: Float64Array): boolean {
  const [low, high] = [line[0], line[line.length - 1]].sort((a, b) => a - b);
  return line.length >= 8 && low >= 0.3 && high >= 0.75 && high > 1.2 * low && looksLikeWavelengths([...line]);
}

function isNamedAxis(array: StoredArray): boolean {
  const name = leafOf(array.name);
  return sidesOf(array)[1] === 1 && (WAVELENGTHS.test(name) || axisKind(name) === "wavelength");
}

/** The side along which a matrix has a first line of wavelengths; -1 if it has none. */
function sideWithAxis({ sides, lines }: Matrix): number {
  return [0, 1].findIndex((side) => sides[1 - side] > 1 && sides[side] >= 8 && areWavelengths(lines(side)[0]));
}

/** For each of `count` spectra, what the lists of that length say of it. */
async function labelsOf({ arrays, texts }: ArrayFile, count: number, bands: number): Promise<Record<string, string>[]> {
  const lists = [...texts].filter(([, list]) => list.length === count);
  for (const array of arrays.filter(
    ({ shape }) => count > 1 && count !== bands && shape.includes(count) && sizeOf(shape) === count,
  ))
    lists.push([array.name, Array.from(await array.read(), String)]);
  return Array.from({ length: count }, (_, i) =>
    Object.fromEntries(lists.map(([name, list]) => [leafOf(name), list[i]])),
  );
}

function nameIn(labels: Readonly<Record<string, string>>): string | undefined {
  const keys = Object.keys(labels).filter((key) => Number.isNaN(Number(labels[key])));
  const [place] = captionedNames(keys.map((key) => key.replace(/(?<=class)es$|(?<!ie|s)s$/i, "")));
  return labels[keys[place]];
}

async function spectraOf(
  path: string,
  file: ArrayFile,
  counts: readonly number[],
  allowance: Allowance,
): Promise<Spectrum[]> {
  const flat = file.arrays.filter((array) => isFlatArray(array) && Math.max(...sidesOf(array)) >= FEWEST_BANDS);
  const axes = flat.filter(isNamedAxis);
  const lengths = axes.length > 0 ? axes.map(({ shape }) => sizeOf(shape)) : counts;
  const named = flat.map((array) => ({ ...array, name: leafOf(array.name), array }));
  const candidates = withoutSpreads(
    named.filter((one) => !isNamedAxis(one) && !isAncillaryHeading(one.name) && !axisKind(one.name)),
  );
  for (const { shape } of candidates) allowance.take(VALUE_BYTES * sizeOf(shape));
  allowance.check(FEWER_SPECTRA);
  const spectra: Spectrum[][] = [];
  for (const { array } of candidates) {
    const fitting = [0, 1].filter((side) => lengths.includes(sidesOf(array)[side]));
    if (fitting.length === 0 && flat.length > 1 && axes.length > 0) continue;
    const matrix = await matrixOf(path, array);
    const own = sideWithAxis(matrix);
    const stem = matrix.name || fileStem(path);
    if (own < 0 && fitting.length === 2) {
      const cause = `${stem} is ${matrix.sides.join(" x ")}, so its spectra may be its rows or its columns`;
      throw new InputError(`${path}: ${cause}. Save them with the wavelengths as a first column, or as CSV.`);
    }
    const isAlone = flat.length === 1 && (counts.length === 0 || matrix.sides[1] === 1);
    const side = own >= 0 ? own : (fitting[0] ?? (isAlone ? Number(matrix.sides[1] > matrix.sides[0]) : -1));
    if (side < 0) continue;
    const all = matrix.lines(side);
    const near = axes.filter(({ shape }) => sizeOf(shape) === matrix.sides[side]);
    // In a struct, its own field comes first.
    const listed = near.find(({ name }) => name.split(".")[0] === array.name.split(".")[0]) ?? near[0];
    const positions = own >= 0 ? all.shift() : await listed?.read();
    const axis = positions && readAxis(path, [...positions], own >= 0 ? "" : leafOf(listed.name), null);
    const lines = all.filter((line) => !isCount([...line]));
    checkLimit(path, "examples", lines.length);
    const labels = await labelsOf(file, lines.length, matrix.sides[side]);
    const isOnly = candidates.length === 1 || lines.length > 1;
    spectra.push(
      lines.map((values, i) => ({
        name: (isOnly && nameIn(labels[i])) || (lines.length > 1 ? `${stem} ${i + 1}` : stem),
        wavelengths: axis?.wavelengths ?? null,
        values: axis?.arrange(maskFill(values)) ?? maskFill(values),
        reflectanceScale: null,
        labels: { ...labels[i], ...(matrix.name && { variable: matrix.name }) },
        ...(!axis &&
          areWavelengths(values) && { doubt: "it climbs as wavelengths do (if it is, name it wavelengths)" }),
      })),
    );
  }
  return withoutFlat(spectra.flat());
}

/** Whether a file's arrays are spectra whatever the scene. A file with a cube is a scene, though it may hold some too. */
async function arePlainlySpectra(path: string, { arrays }: ArrayFile): Promise<boolean> {
  if (arrays.length === 0 || !arrays.every((array) => isFlatArray(array) || sizeOf(array.shape) === 0)) return false;
  const [largest] = arrays.toSorted((a, b) => sizeOf(b.shape) - sizeOf(a.shape));
  const sides = sidesOf(largest);
  // The benchmarks of unmixing keep a scene as a matrix of bands by pixels.
  if (arrays.some(({ name }) => /^nrows?$/i.test(leafOf(name))) || Math.max(...sides) > LIMITS.examples) return false;
  if (sides[1] === 1 || arrays.some((array) => isNamedAxis(array) && sides.includes(sizeOf(array.shape)))) return true;
  if (sizeOf(sides) > THIN * LIMITS.examples) return false;
  const matrix = await matrixOf(path, largest);
  const hasFractions = (): boolean => matrix.lines(0).some((line) => line.some((value) => value % 1 > 0));
  return (
    sideWithAxis(matrix) >= 0 ||
    (Math.min(...sides) <= THIN && Math.max(...sides) > 2 * Math.min(...sides) && hasFractions())
  );
}

/** Whether the file would be opened as a raster of the scene's own size, and so is a mask. */
function isMaskOf({ info, lookup }: Scene, { arrays }: ArrayFile): boolean {
  const fits = (array: StoredArray): boolean =>
    [info, lookup].some((grid) => grid && [grid.height, grid.width].join() === sidesOf(array).join());
  return !arrays.some(isCube) && arrays.some((array) => isFlatArray(array) && fits(array));
}

/**
 * The spectra of a .npy, .npz or .mat. Null for any other file, and for one that is a raster. With a `scene`, an
 * array that has no wavelengths is spectra if one of its sides has as many values as the scene has bands.
 */
export function readArraySpectra(path: string, allowance: Allowance, scene?: Scene): Promise<Spectrum[] | null> {
  return withArrays(path, async (file) => {
    const isPlain = await arePlainlySpectra(path, file);
    if (!isPlain && (!scene || isMaskOf(scene, file))) return null;
    const counts = scene ? [scene.info.bands, selectBands(scene.info, undefined).length] : [];
    const spectra = await spectraOf(path, file, counts, allowance);
    if (spectra.length > 0) return spectra;
    if (!isPlain || !scene) return null;
    const shapes = file.arrays.slice(0, 10).map(({ name, shape }) => `${name} (${shape.join(" x ")})`.trim());
    const wanted = `one for each of the scene's ${scene.info.bands} bands`;
    throw new InputError(
      `${path}: found no spectra among its arrays: ${shapes.join(", ")}. Save the values, ${wanted} or beside an array named wavelengths.`,
    );
  });
}
