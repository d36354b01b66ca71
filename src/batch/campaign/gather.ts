import { basename, dirname } from "node:path";
import * as v from "valibot";
import { fileStems, RECORD_FILE } from "../../outputs/names.js";
import { allPresent, listFolder, remove, removePartials, replaceText, statIfPresent } from "../../storage/files.js";
import { withLock } from "../../storage/lock.js";
import { joinPath } from "../../storage/paths.js";
import { type Observer, warn } from "../events.js";
import type { Pipeline } from "../pipeline.js";
import { readState, writeState } from "../state/files.js";
import { digestOf, Inputs } from "../state/inputs.js";
import { CAMPAIGN, donePath, lockOptions, lockPath, workPath } from "../state/layout.js";
import { readReceipt, recipeOf } from "../state/receipt.js";
import { collectionOf, joinCollection } from "./collection.js";
import { mergeDetections } from "./detections.js";
import { indexPage } from "./index-page.js";
import { type Member, readMember } from "./member.js";
import { currentModel } from "./model.js";
import { mosaicFiles } from "./mosaic.js";
import { planMosaic } from "./mosaic-grid.js";
import { COLLECTION_FILE, INDEX_FILE, type Product, type TargetProduct } from "./product.js";

const INSIDE_OUT = v.pipe(
  v.string(),
  v.check((path) => !path.split(/[/\\]/).some((step) => step === "" || step === "..")),
);

/** What the merged products were made from, and their paths from `out`. */
const GATHERED = v.object({
  from: v.nullable(v.string()),
  files: v.array(INSIDE_OUT),
  scenes: v.optional(v.array(v.string())),
});

function gatheredPath(pipeline: Pipeline): string {
  return joinPath(donePath(pipeline, CAMPAIGN), "gathered.json");
}

async function recordTime({ out }: Pipeline, name: string): Promise<[name: string, time: number]> {
  return [name, (await statIfPresent(joinPath(out, name, RECORD_FILE)))?.modified ?? 0];
}

async function removeProducts({ out }: Pipeline, files: readonly string[]): Promise<void> {
  for (const path of files) {
    await remove(joinPath(out, path));
    await removePartials(joinPath(out, path));
  }
}

/** With no model the products cannot be merged again, so they go once a scene in them is redone or deleted. */
async function dropOutdated(pipeline: Pipeline, observer: Observer): Promise<void> {
  const earlier = await readState(gatheredPath(pipeline), GATHERED);
  if (!earlier?.files.length) return;
  const now = await Promise.all((earlier.scenes ?? []).map((name) => recordTime(pipeline, name)));
  if (digestOf(now) === earlier.from) return;
  await removeProducts(pipeline, earlier.files);
  await remove(gatheredPath(pipeline));
  warn(
    observer,
    `An earlier campaign's merged results in ${pipeline.out} no longer match its scenes, and were removed.`,
  );
}

/** The scenes scored with `model`, also those that have left the inbox since, each with the time of its record. */
async function finishedScenes(inputs: Inputs, model: string): Promise<[name: string, time: number][]> {
  const { pipeline } = inputs;
  const { targets } = await recipeOf(inputs, model);
  const finished: [string, number][] = [];
  for (const name of await listFolder(donePath(pipeline))) {
    const receipt = await readReceipt(pipeline, name);
    const folder = joinPath(pipeline.out, name);
    if (receipt?.model !== model || receipt.targets !== targets || !(await allPresent(folder, receipt.outputs)))
      continue;
    finished.push(await recordTime(pipeline, name));
  }
  return finished;
}

function warnOfAbsent(observer: Observer, all: readonly Member[], present: readonly Member[], what: string): void {
  const absent = all.filter((member) => !present.includes(member)).map(({ name }) => name);
  if (absent.length > 0)
    warn(observer, `Left out of ${what}, for want of a place on the others' map: ${absent.join(", ")}.`);
}

async function productsOf(pipeline: Pipeline, members: readonly Member[], observer: Observer): Promise<Product[]> {
  if (members.length === 0) return [];
  const targets = Object.keys(members[0].record.targets);
  const stems = fileStems(targets);
  const mosaic = planMosaic(members);
  // Degrees and pixels cannot share a file.
  const merged = members.some(({ globe }) => globe) ? members.filter(({ globe }) => globe) : members;
  warnOfAbsent(observer, members, mosaic?.pieces.map(({ member }) => member) ?? [], "the mosaics");
  warnOfAbsent(observer, members, merged, "the merged detections");

  const listed: TargetProduct[] = [];
  const parts: Product[] = [];
  for (const [i, target] of targets.entries()) {
    const scenes = merged.map(({ name, folder, record }) => {
      const { files, detections } = record.targets[target];
      return { scene: name, path: joinPath(folder, files.detections), count: detections };
    });
    const content = (): AsyncIterable<string> => mergeDetections(scenes, (warning) => warn(observer, warning));
    const files = mosaic && mosaicFiles(mosaic, target, stems[i]);
    listed.push(
      { target, kind: "detections", path: `${stems[i]}.detections.geojson`, content },
      ...(files?.mosaics ?? []),
    );
    parts.push(...(files?.parts ?? []));
  }
  const id = basename(pipeline.out);
  const items = await joinCollection(pipeline, id, members, observer.signal);
  const collection = { path: COLLECTION_FILE, content: () => collectionOf(id, members, items, listed) };
  return [...parts, ...listed, collection, { path: INDEX_FILE, content: () => indexPage(id, members, listed) }];
}

async function gatherLocked(pipeline: Pipeline, observer: Observer): Promise<string[]> {
  const inputs = new Inputs(pipeline);
  const model = await currentModel(inputs);
  if (!model) {
    await dropOutdated(pipeline, observer);
    return [];
  }
  await remove(workPath(pipeline, CAMPAIGN));
  const statePath = gatheredPath(pipeline);
  const earlier = (await readState(statePath, GATHERED)) ?? { from: null, files: [] };
  const finished = await finishedScenes(inputs, model);
  const from = digestOf(finished);
  if (earlier.from === from && (await allPresent(pipeline.out, earlier.files))) return earlier.files;

  const members: (Member | null)[] = [];
  for (const [name] of finished) members.push(await readMember(pipeline, name));
  const products = await productsOf(
    pipeline,
    members.filter((member) => member !== null),
    observer,
  );
  const files = products.map(({ path }) => path);
  // Listed before they are written, so that a later run can remove them if it has no use for them.
  await writeState(statePath, { from: null, files: [...new Set([...earlier.files, ...files])] });
  for (const { path, content } of products) {
    observer.signal?.throwIfAborted();
    await replaceText(joinPath(pipeline.out, path), content());
  }
  await removeProducts(
    pipeline,
    earlier.files.filter((file) => !files.includes(file)),
  );
  await writeState(statePath, { from, files, scenes: finished.map(([name]) => name) });
  return files;
}

/** Brings the campaign's merged products up to date, and returns the names of those that lie directly in `out`. */
export async function gather(pipeline: Pipeline, observer: Observer): Promise<string[]> {
  const files = await withLock(lockPath(pipeline, CAMPAIGN), lockOptions(pipeline, observer.signal), (signal) =>
    gatherLocked(pipeline, { ...observer, signal }),
  );
  return files.filter((file) => dirname(file) === ".");
}
