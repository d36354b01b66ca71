import { basename, dirname } from "node:path";
import * as v from "valibot";
import { InputError } from "../common/errors.js";
import { groupBy } from "../common/group.js";
import { CLASS_FILE, RECORD_FILE } from "../outputs/names.js";
import { findData, isHeaderName } from "../raster/formats/envi/files.js";
import { readIfPresent } from "../storage/files.js";
import { fileName, publicName, withoutExtension } from "../storage/location.js";
import { beside, isInside } from "../storage/paths.js";
import type { Observer } from "./events.js";
import { matchPattern, matchUnwanted } from "./patterns.js";
import type { BatchScene, Pipeline } from "./pipeline.js";
import { namedFiles, RAW_EXTENSION, withOwnPartner } from "./state/inputs.js";

/** By name, since a run that is killed may leave a layer that run.json does not list. */
const LAYER = /\.(score|abundance|mask|coefficients|background|foreground)\.(tif|vrt)$|\.warped\.vrt$/;
const LISTING = v.pipe(v.string(), v.parseJson(), v.object({ files: v.array(v.string()) }));

/** The same for x.img, x.hdr, x.img.hdr and x.img.gz. */
export function sceneName(path: string): string {
  const file = fileName(path).replace(/\.gz$/i, "");
  const name = isHeaderName(file) ? withoutExtension(file).replace(RAW_EXTENSION, "") : withoutExtension(file);
  return name.replace(/^\.|^$/, "_");
}

/** Shared storage may ignore letter case, and how accents are composed. */
export function folded(name: string): string {
  return name.normalize().toLowerCase();
}

/** The batch's own layers, which a glob such as **.tif would feed back to it. A scene may lie among them. */
async function isOutput({ out, model }: Pipeline, path: string): Promise<boolean> {
  if (model && [model, `${model}.previous`].includes(path)) return true;
  if (!isInside(path, out)) return false;
  if (LAYER.test(path)) return true;
  const record = await readIfPresent(beside(path, RECORD_FILE)).catch(() => null);
  if (record === null) return false;
  const listing = v.safeParse(LISTING, record);
  return (listing.success ? listing.output.files : [CLASS_FILE]).includes(basename(path));
}

async function matchAll(pipeline: Pipeline, observer: Observer): Promise<Set<string>> {
  const negated = pipeline.scenes.filter((pattern) => pattern.startsWith("!")).map((pattern) => pattern.slice(1));
  if (negated.length > 0 && negated.length === pipeline.scenes.length) {
    throw new InputError(`${pipeline.file}: scenes: a glob that starts with ! only leaves files out. Add one without.`);
  }
  const unwanted = await Promise.all(negated.map((pattern) => matchUnwanted(dirname(pipeline.file), pattern)));
  const helpers = await Promise.all(namedFiles(pipeline).map(withOwnPartner));
  const leftOut = new Set([...unwanted, ...helpers].flat());
  const paths = new Set<string>();
  for (const pattern of pipeline.scenes.filter((text) => !text.startsWith("!"))) {
    for (const path of await matchPattern(pipeline, pattern, observer)) {
      if (!leftOut.has(path) && !(await isOutput(pipeline, path))) paths.add(path);
    }
  }
  return paths;
}

/** Of files that share a folder and a name, those that are not merely the other half of an ENVI pair. */
async function withoutPartners(paths: string[]): Promise<string[]> {
  const [header, ...otherHeaders] = paths.filter(isHeaderName);
  const data = paths.filter((path) => !isHeaderName(path));
  if (!header) return paths;
  // x.hdr and x.img.hdr may both describe x.img, which then chooses between them.
  if (otherHeaders.length > 0) return data.length === 1 ? data : paths;
  if (data.length !== 1) return paths;
  const isPair = RAW_EXTENSION.test(data[0]) || (await findData(header).catch(() => null)) === data[0];
  return isPair ? [header] : paths;
}

/** The scenes that the pipeline's globs and search find now, each under its own name. Two with one name in one folder are refused. */
export async function findScenes(pipeline: Pipeline, observer: Observer): Promise<BatchScene[]> {
  const paths = await matchAll(pipeline, observer);
  // The name of a data file with no extension may hold a dot.
  const stemOf = (path: string): string => folded(sceneName(paths.has(`${path}.hdr`) ? `${path}.hdr` : path));
  const scenes: BatchScene[] = [];
  const clashes: string[] = [];
  for (const namesakes of groupBy([...paths].sort(), stemOf).values()) {
    // EnMAP's METADATA.XML may stand for a scene, but x.xml beside x.tif only describes it.
    const images = namesakes.filter((path) => !/\.xml$/i.test(path));
    for (const group of groupBy(images.length > 0 ? images : namesakes, (path) => dirname(publicName(path))).values()) {
      const distinct = await withoutPartners(group);
      const name = sceneName(distinct[0]);
      if (distinct.length === 1) scenes.push({ name, path: distinct[0] });
      else
        clashes.push(
          `${distinct.map(publicName).join(" and ")} have the same name, "${name}", and would share a folder.`,
        );
    }
  }
  if (clashes.length > 0)
    throw new InputError(`${clashes.join("\n")} Rename them, or narrow "scenes" in ${pipeline.file}.`);
  const { search } = pipeline;
  return search ? [...scenes, ...(await (await import("./search/scenes.js")).searchScenes(search, observer))] : scenes;
}
