import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, open, rename, rm, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { codeOf, InputError } from "../../common/errors.js";
import { readText } from "../../storage/location.js";
import { localOnly, publicName } from "../../storage/paths.js";
import { enviHeader, writeCube } from "./cube.js";
import { TARGETS } from "./materials.js";
import { planSample, type SampleOptions } from "./plan.js";
import { targetsCsv, writeTruthFeatures, writeTruthRaster } from "./truth.js";

export interface Sample {
  /** The paths of the ENVI header, the spectra, and the truth as a raster and as GeoJSON. */
  readonly scene: string;
  readonly targets: string;
  readonly truth: string;
  readonly truthFeatures: string;
  /** The names of the spectra, in the order of the truth's classes from 1. */
  readonly materials: readonly string[];
  readonly planted: number;
}

const HEADER = "scene.hdr";
const FILES = { targets: "targets.csv", truth: "truth.tif", features: "truth.geojson", cube: "scene.img" } as const;
const STAMPS_KEY = "sample stamps";
const STAMPED_BYTES = 2 ** 20;

/** The header keeps this of every other file, so that a later run can tell a sample's files from the user's. */
async function stampOf(path: string): Promise<string> {
  const status = await stat(path);
  if (!status.isFile()) return "not a file";
  const file = await open(path);
  try {
    const { buffer } = await file.read(Buffer.alloc(STAMPED_BYTES), 0, STAMPED_BYTES, 0);
    return createHash("sha256").update(`${status.size}`).update(buffer).digest("hex").slice(0, 12);
  } finally {
    await file.close();
  }
}

async function refuseForeignFiles(dir: string): Promise<void> {
  const header = await readText(join(dir, HEADER)).catch(() => "");
  const stamps = header.split("\n").find((line) => line.startsWith(STAMPS_KEY));
  for (const name of [HEADER, ...Object.values(FILES)]) {
    const path = join(dir, name);
    if (!existsSync(path) || (stamps && (name === HEADER || stamps.includes(await stampOf(path))))) continue;
    throw new InputError(`${path}: this is not a sample's file, so it stays. Give another folder, or move it away.`);
  }
}

async function makeStaging(dir: string): Promise<string> {
  try {
    await mkdir(dir, { recursive: true });
    return await mkdtemp(join(dir, ".sample-"));
  } catch (error) {
    throw new InputError(`${dir}: cannot write a folder there (${codeOf(error)}). Give another.`, { cause: error });
  }
}

/** Simulates a georeferenced flightline in `dir`, with planted targets, their spectra and the truth. */
export async function writeSample(dir: string, options: SampleOptions = {}): Promise<Sample> {
  const plan = planSample(options);
  if (localOnly([dir]).length === 0)
    throw new InputError(`${publicName(dir)}: a sample is written only to a disk. Give a folder.`);
  await refuseForeignFiles(dir);
  const staging = await makeStaging(dir);
  try {
    await writeCube(join(staging, FILES.cube), plan, options);
    await writeFile(join(staging, FILES.targets), targetsCsv(plan));
    await writeTruthRaster(join(staging, FILES.truth), plan, options.signal);
    await writeTruthFeatures(join(staging, FILES.features), plan);
    const names = Object.values(FILES);
    const stamps = await Promise.all(names.map((name) => stampOf(join(staging, name))));
    await writeFile(join(staging, HEADER), `${enviHeader(plan)}${STAMPS_KEY} = {${stamps.join(", ")}}\n`);
    // In this order a run that is killed never leaves one sample's header with another's files.
    for (const name of names) await rm(join(dir, name), { force: true });
    for (const name of [HEADER, ...names]) await rename(join(staging, name), join(dir, name));
  } finally {
    await rm(staging, { recursive: true, force: true });
  }
  return {
    scene: join(dir, HEADER),
    targets: join(dir, FILES.targets),
    truth: join(dir, FILES.truth),
    truthFeatures: join(dir, FILES.features),
    materials: Object.keys(TARGETS),
    planted: plan.plants.length,
  };
}
