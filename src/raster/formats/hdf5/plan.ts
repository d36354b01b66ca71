import { type Georeference, NO_GEOREFERENCE } from "../../../geo/georeference.js";
import type { Size } from "../../../geo/window.js";
import type { Metadata } from "../../metadata/metadata.js";
import type { SampleType } from "../../scene.js";
import { type Axes, type AxisHints, axesFact, findAxes, guessedAxes, shapeOf } from "../array/axes.js";
import { leafOf } from "../array/choose.js";
import { chooseArrays } from "../array/families.js";
import { bandCounts, bandFacts, bandNames, familyFacts } from "./bands.js";
import type { Hdf5Array, Hdf5File } from "./file.js";
import type { GeolocationPlan } from "./position.js";
import {
  coordinatePosition,
  crsNear,
  findGeolocation,
  type Position,
  statedPosition,
  statedTransform,
} from "./position.js";

/** Which datasets of a file make the scene, and what is known of it. */
export interface Plan {
  readonly format: string;
  /** Their bands follow one another. */
  readonly arrays: readonly Hdf5Array[];
  readonly axes: Axes;
  readonly facts: readonly Metadata[];
  readonly flipped?: boolean;
  readonly lookup?: LookupPlan;
  /** For a swath whose lookup table is missing or of no use. */
  readonly geolocation?: GeolocationPlan;
}

export interface LookupPlan {
  /** The swath's columns, then its rows. */
  readonly arrays: readonly Hdf5Array[];
  readonly georeference: Georeference;
}

/** EMIT's lookup table, and that of AVIRIS-3 and AVIRIS-5. */
const LOOKUPS: readonly (readonly string[])[] = [
  ["location/glt_x", "location/glt_y"],
  ["geolocation_lookup_table/sample", "geolocation_lookup_table/line"],
];

function findLookup(file: Hdf5File): LookupPlan | undefined {
  for (const names of LOOKUPS) {
    const [x, y] = names.map((name) => file.array(name));
    if (!x?.dtype || !y || x.dtype !== y.dtype || x.shape.length !== 2 || x.shape.join() !== y.shape.join()) continue;
    const transform = statedTransform(file, x.name);
    if (transform)
      return { arrays: [x, y], georeference: { ...NO_GEOREFERENCE, transform, crs: crsNear(file, x.name) } };
  }
  return undefined;
}

function place(
  file: Hdf5File,
  name: string,
  scales: { column: string | null; row: string | null },
  size: Size,
): [Position, LookupPlan?] {
  const gridded = coordinatePosition(file, name, scales, size);
  if (gridded) return [gridded];
  const across = leafOf(scales.column ?? "");
  const lookup = /^(ortho_x|easting)$/.test(across) ? undefined : findLookup(file);
  if (lookup) return [{}, lookup];
  // EMIT's transform is that of its lookup table, even where the table has been cut from the file.
  const emit =
    across === "crosstrack" ||
    (across === "" && file.arrays.some((array) => array.name.startsWith("sensor_band_parameters/")));
  return [(emit ? null : statedPosition(file, name, size)) ?? {}];
}

/** The plan for the array that is `wanted`, or with "" for the file's obvious one. */
export function planScene(file: Hdf5File, wanted: string, interleave: AxisHints["interleave"]): Plan {
  const numeric = file.arrays.filter(({ dtype }) => dtype !== null);
  const { name: chosen, arrays, warnings } = chooseArrays(file.path, numeric, wanted);
  const [array] = arrays;
  const { name } = array;
  const scales = file.dimensions(array);
  // MATLAB's first dimension is the fastest, so HDF5 lists them backwards.
  const matlab = file.text(name, "MATLAB_class") !== null;
  const inOrder = <T>(items: readonly T[]): readonly T[] => (matlab ? items.toReversed() : items);
  const neon = leafOf(name) === "Reflectance_Data";
  const bandsLast = neon || (name === "reflectance" && LOOKUPS[0].every((each) => file.array(each)));
  const found = findAxes(inOrder(array.shape), {
    interleave,
    names: inOrder(scales.map((scale) => scale && leafOf(scale))),
    bandCounts: bandCounts(file, name),
    bandsLast: matlab || bandsLast,
  });
  const axes = inOrder(found.axes);
  const shape = shapeOf(file.path, array.shape, axes, array.dtype as SampleType);
  const scaleOf = (axis: Axes[number]): string | null => scales[axes.indexOf(axis)] ?? null;
  const [position, lookup] = place(file, name, { column: scaleOf("column"), row: scaleOf("row") }, shape);
  if (!found.certain) warnings.push(guessedAxes(file.path, name, shape));
  const bands = arrays.length * shape.bands;
  const own = [bandFacts(file, name, bands, scaleOf("band")), bandNames(file, name, bands, scaleOf("band"))];
  const netCdf = scales.some(Boolean) || file.attributeNames("").includes("_NCProperties");
  return {
    format: matlab ? "MATLAB" : neon ? "NEON HDF5" : netCdf ? "netCDF-4" : "HDF5",
    arrays,
    axes,
    facts: [
      ...(arrays.length > 1 ? familyFacts(file, arrays) : []),
      ...own,
      position,
      { array: chosen, ...axesFact(axes, { interleave }, found.certain), warnings },
    ],
    flipped: position.flipped,
    lookup,
    geolocation: position.transform ? undefined : findGeolocation(file, name, shape, axes),
  };
}
