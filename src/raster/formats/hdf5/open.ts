import { crsFromEpsg } from "../../../geo/crs/crs.js";
import { openSource } from "../../../storage/location.js";
import { closingOnError, type Source } from "../../../storage/source.js";
import type { Lookup, OpenOptions, Scene } from "../../scene.js";
import type { Coordinate } from "../../swath/geolocation.js";
import { lookupFault, lookupOf } from "../../swath/lookup.js";
import { joinedReader, type Part } from "../array/assemble.js";
import { type Axes, orderOf } from "../array/axes.js";
import { parseVariable } from "../array/choose.js";
import { arrayScene } from "../array/scene.js";
import { checkShape, type Shape } from "../raw/layout.js";
import type { SampleReader } from "../raw/reader.js";
import { datasetReader, locateDataset, type StoredDataset } from "./dataset.js";
import { type Hdf5Array, Hdf5File } from "./file.js";
import { type Plan, planScene } from "./plan.js";
import { prismaPlan } from "./prisma.js";
import { readSuperblock } from "./structure.js";

/** The most bytes of inflated chunks that one reader holds. */
const HELD_BYTES = 48 * 2 ** 20;

interface StoredCube {
  readonly format: string;
  readonly datasets: readonly StoredDataset[];
  readonly flipped: boolean;
}

interface Found {
  readonly cube: StoredCube;
  readonly plan?: Plan;
  readonly table?: StoredCube;
  /** Longitudes, then latitudes. */
  readonly positions?: readonly StoredCube[];
}

type Closable = Pick<SampleReader, "close">;

interface Opened {
  readonly shape: Shape;
  readonly reader: SampleReader;
  readonly spilled: boolean;
}

async function search(source: Source, variable: string | undefined): Promise<Found> {
  const superblock = await readSuperblock(source);
  const { name, interleave } = parseVariable(variable);
  const [file, plan] = await Hdf5File.open(
    source,
    (file) => (name === "" && prismaPlan(file)) || planScene(file, name, interleave),
  );
  try {
    const locate = async (arrays: readonly Hdf5Array[], axes: Axes, flipped: boolean): Promise<StoredCube> => {
      const datasets: StoredDataset[] = [];
      for (const array of arrays) datasets.push(await locateDataset(source, superblock, file, array, axes));
      return { format: plan.format, datasets, flipped };
    };
    const cube = await locate(plan.arrays, plan.axes, plan.flipped ?? false);
    const table = plan.lookup && (await locate(plan.lookup.arrays, ["row", "column"], false));
    const positions: StoredCube[] = [];
    const { arrays = [], axes = [] } = plan.geolocation ?? {};
    for (const array of arrays) positions.push(await locate([array], axes, false));
    return { cube, plan, table, positions };
  } finally {
    file.close();
  }
}

async function openCube(
  source: Source,
  cube: StoredCube,
  scratch: string | undefined,
  opened: Closable[],
): Promise<Opened> {
  const { datasets, flipped } = cube;
  const shape = { ...datasets[0].shape, bands: datasets.reduce((sum, { shape }) => sum + shape.bands, 0) };
  checkShape(source.name, shape);
  const parts: Part[] = [];
  let spilled = false;
  for (const dataset of datasets) {
    const { bands } = dataset.shape;
    const reader = await datasetReader(source, dataset, { held: (HELD_BYTES * bands) / shape.bands, scratch });
    opened.push(reader);
    parts.push({ reader, bands });
    spilled ||= reader.spilled === true;
  }
  return { shape, reader: joinedReader(parts, shape, orderOf(datasets[0].axes), flipped), spilled };
}

/** A swath's own lookup table or, failing that, one built from its longitudes and latitudes. */
async function placeSwath(
  source: Source,
  { plan, table, positions }: Found,
  { width, height }: Shape,
  scratch: string | undefined,
  opened: Closable[],
): Promise<{ lookup: Lookup | null; warnings: string[] }> {
  const { name } = source;
  const warnings: string[] = [];
  if (table && plan?.lookup) {
    const { shape, reader } = await openCube(source, table, undefined, opened);
    const { georeference } = plan.lookup;
    const lookup = lookupOf({ ...shape, georeference, nodata: null, read: reader.read }, { width, height });
    const fault = await lookupFault(lookup, { width, height });
    if (!fault) return { lookup, warnings };
    warnings.push(`${name}: its lookup table is not used, because ${fault}. Was the swath cropped without it?`);
  }
  if (!positions || !plan?.geolocation) return { lookup: null, warnings };
  const coordinates: Coordinate[] = [];
  const readers: Closable[] = [];
  try {
    for (const [i, cube] of positions.entries()) {
      const { reader } = await openCube(source, cube, undefined, readers);
      coordinates.push({ ...plan.geolocation.scalings[i], band: 0, read: reader.read });
    }
    const [x, y] = coordinates;
    const { placeByOwnPositions } = await import("../../swath/geolocation.js");
    const own = await placeByOwnPositions(
      { name, width, height, x, y, crs: crsFromEpsg(4326), inDegrees: true },
      scratch,
    );
    if (own.lookup) opened.push(own.lookup);
    return { lookup: own.lookup, warnings: [...warnings, ...own.warnings] };
  } finally {
    for (const reader of readers) await reader.close();
  }
}

/** An HDF5 file: EMIT and other netCDF-4, NEON, PRISMA, MATLAB 7.3, or any array of two or three dimensions. */
export async function openHdf5(path: string, options: OpenOptions): Promise<Scene> {
  const source = await openSource(path);
  const opened: Closable[] = [];
  const close = async (): Promise<void> => {
    for (const reader of opened.splice(0)) await reader.close();
    await source.close();
  };
  return closingOnError({ close }, async () => {
    const { scratch, storedAt } = options;
    const found: Found = storedAt ? { cube: JSON.parse(storedAt) } : await search(source, options.variable);
    const { cube, plan } = found;
    const { shape, reader, spilled } = await openCube(source, cube, scratch, opened);
    const { lookup, warnings } =
      options.unplaced || options.glt
        ? { lookup: null, warnings: [] }
        : await placeSwath(source, found, shape, scratch, opened);
    const shared = !spilled || scratch !== undefined;
    const address = shared ? { path, options: { scratch, samplesOnly: true, storedAt: JSON.stringify(cube) } } : null;
    const scene = arrayScene({ path, format: cube.format, shape, reader, address }, [
      ...(plan?.facts ?? []),
      { warnings },
    ]);
    return { ...scene, lookup, close };
  });
}
