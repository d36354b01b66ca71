// Cubes that are stored as an array for each band: GDAL's Band1, Band2, ACOLITE's rhos_417, rhos_446, and the like.
import { chooseArray, isCube, matching, type NamedArray } from "./choose.js";

/** The last number in an array's own name, with what stands before and after it. */
const NUMBERED = /^(.*?)[_ ]?(\d+(?:\.\d+)?)(?:_?nm)?([^\d/]*)$/;
/** Two numbered images are as likely two scenes. */
const FEWEST_BANDS = 3;
const GDAL_FAMILY = "Band";

type Typed = NamedArray & { readonly dtype?: unknown };

interface Choice<T> extends NamedArray {
  readonly members: readonly T[];
}

function familiesOf<T extends Typed>(arrays: readonly T[]): Choice<T>[] {
  const byName = new Map<string, [number: number, array: T][]>();
  for (const array of arrays) {
    const [, before, number, after] = NUMBERED.exec(array.name) ?? [];
    if (number === undefined || array.shape.length < 2 || isCube(array)) continue;
    const name = `${before}${after}`.replace(/(^|\/)$/, "$1bands");
    byName.set(name, [...(byName.get(name) ?? []), [Number(number), array]]);
  }
  return [...byName].flatMap(([name, numbered]) => {
    const members = numbered.sort(([a], [b]) => a - b).map(([, array]) => array);
    const [{ shape, dtype }] = members;
    const areAlike = members.every((each) => each.shape.join() === shape.join() && each.dtype === dtype);
    const areEnough = members.length >= FEWEST_BANDS || name === GDAL_FAMILY;
    return areAlike && areEnough ? [{ name, shape: [members.length, ...shape.slice(-2)], members }] : [];
  });
}

/** As `chooseArray`, but a family of numbered images is one cube, named as they are without the number. */
export function chooseArrays<T extends Typed>(
  path: string,
  arrays: readonly T[],
  wanted: string,
): { name: string; arrays: readonly T[]; warnings: string[] } {
  const all = familiesOf(arrays);
  const ofGdal = all.find(({ name }) => name === GDAL_FAMILY);
  if (wanted === "" && ofGdal) return { name: ofGdal.name, arrays: ofGdal.members, warnings: [] };
  const hasOwn = wanted === "" ? arrays.some(isCube) : matching(arrays, wanted).length > 0;
  const families = hasOwn ? [] : all;
  const taken = new Set(families.flatMap(({ members }) => members));
  const single = arrays.filter((array) => !taken.has(array)).map((array) => ({ ...array, members: [array] }));
  const { array, warnings } = chooseArray<Choice<T>>(path, [...families, ...single], wanted);
  return { name: array.name, arrays: array.members, warnings };
}
