import { InputError } from "../../../common/errors.js";
import { openFile } from "../../../storage/file.js";
import { isUrl, publicName } from "../../../storage/location.js";
import { closingOnError, type Source } from "../../../storage/source.js";
import type { Lookup, OpenOptions, Scene } from "../../scene.js";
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
}

interface Opened {
  readonly shape: Shape;
  readonly reader: SampleReader;
  readonly spilled: boolean;
}

async function search(source: Source, variable: string | undefined): Promise<Found> {
  const superblock = await readSuperblock(source);
  const file = await Hdf5File.open(source.name);
  try {
    const { name, interleave } = parseVariable(variable);
    const plan = (name === "" && prismaPlan(file)) || planScene(file, name, interleave);
    const locate = async (arrays: readonly Hdf5Array[], axes: Axes, flipped: boolean): Promise<StoredCube> => {
      const datasets: StoredDataset[] = [];
      for (const array of arrays) datasets.push(await locateDataset(source, superblock, file, array, axes));
      return { format: plan.format, datasets, flipped };
    };
    const cube = await locate(plan.arrays, plan.axes, plan.flipped ?? false);
    return { cube, plan, table: plan.lookup && (await locate(plan.lookup.arrays, ["row", "column"], false)) };
  } finally {
    file.close();
  }
}

async function openCube(
  source: Source,
  cube: StoredCube,
  scratch: string | undefined,
  opened: SampleReader[],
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

/** An HDF5 file: EMIT and other netCDF-4, NEON, PRISMA, MATLAB 7.3, or any array of two or three dimensions. */
export async function openHdf5(path: string, options: OpenOptions): Promise<Scene> {
  if (isUrl(path))
    throw new InputError(`${publicName(path)}: HDF5 and netCDF are read only from a disk. Download it first.`);
  const source = openFile(path);
  const opened: SampleReader[] = [];
  const close = async (): Promise<void> => {
    for (const reader of opened.splice(0)) await reader.close();
    await source.close();
  };
  return closingOnError({ close }, async () => {
    const { scratch, storedAt } = options;
    const { cube, plan, table }: Found = storedAt
      ? { cube: JSON.parse(storedAt) }
      : await search(source, options.variable);
    const { shape, reader, spilled } = await openCube(source, cube, scratch, opened);
    let lookup: Lookup | null = null;
    const warnings: string[] = [];
    if (table && plan?.lookup) {
      const { shape: size, reader: pairs } = await openCube(source, table, undefined, opened);
      const { georeference } = plan.lookup;
      const own = lookupOf({ ...size, georeference, nodata: null, read: (window) => pairs.read(window) }, shape);
      const fault = await lookupFault(own, shape);
      if (fault)
        warnings.push(`${path}: its lookup table is not used, because ${fault}. Was the swath cropped without it?`);
      else lookup = own;
    }
    const shared = !spilled || scratch !== undefined;
    const address = shared ? { path, options: { scratch, samplesOnly: true, storedAt: JSON.stringify(cube) } } : null;
    const scene = arrayScene({ path, format: cube.format, shape, reader, address }, [
      ...(plan?.facts ?? []),
      { warnings },
    ]);
    return { ...scene, lookup, close };
  });
}
