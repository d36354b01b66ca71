// Scenes in different folders may have one file name, and each needs its own folder in `out`. A name that was given
// stays given, so that a newcomer never makes a finished scene move or be done again.

import { dirname } from "node:path";
import * as v from "valibot";
import { groupBy } from "../../common/group.js";
import { listFolder } from "../../storage/files.js";
import { withLock } from "../../storage/lock.js";
import type { BatchScene, Pipeline } from "../pipeline.js";
import { folded, sceneName } from "../scenes.js";
import { readState, writeState } from "./files.js";
import { Inputs } from "./inputs.js";
import type { InOut } from "./layout.js";
import { donePath, lockOptions, lockPath, NAMES, namesPath } from "./layout.js";
import { readReceipt, sceneStamps } from "./receipt.js";

const GIVEN = v.object({
  name: v.string(),
  /** The scene's own name, folded. */
  stem: v.string(),
  /** Where the scene lies, from `out`. */
  folder: v.string(),
  /** When a run first listed it, which puts scenes with no date in order. */
  arrived: v.optional(v.string()),
});
const REGISTER = v.object({ scenes: v.array(GIVEN) });

type Given = v.InferOutput<typeof GIVEN>;

/** `jul_L1`, then `2024_jul_L1` and so on, and numbers when the folders run out. */
function qualified({ name, path }: BatchScene, isFree: (name: string) => boolean): string {
  const steps = dirname(path.replace(/^\w+:\/\/(?:[^/]*@)?([^?#]*).*/s, "$1")).split(/[/\\:]+/);
  let candidate = name;
  for (const step of steps.filter(Boolean).reverse()) {
    candidate = `${step.replace(/^\./, "_")}_${candidate}`;
    if (isFree(candidate)) return candidate;
  }
  let count = 2;
  while (!isFree(`${candidate}_${count}`)) count++;
  return `${candidate}_${count}`;
}

/** Names that only receipts record, as in an `out` from before there was a register. */
async function unregistered(pipeline: Pipeline, register: readonly Given[]): Promise<Given[]> {
  const known = new Set(register.map(({ name }) => name));
  const found: Given[] = [];
  for (const name of await listFolder(donePath(pipeline))) {
    const keys = known.has(name) ? [] : Object.keys((await readReceipt(pipeline, name))?.inputs ?? {});
    const own = keys.findLast((key) => `_${folded(name)}`.endsWith(`_${folded(sceneName(key))}`));
    if (own) found.push({ name, stem: folded(sceneName(own)), folder: dirname(own) });
  }
  return found;
}

/** Whether `scene` is what was finished as `name`, moved or copied from another folder. */
async function isMoved(inputs: Inputs, scene: BatchScene, name: string): Promise<boolean> {
  const contentOf = (stamp: string): string => stamp.split(" ")[0];
  const earlier = Object.values((await readReceipt(inputs.pipeline, name))?.inputs ?? {}).map(contentOf);
  const now = await sceneStamps(inputs, scene).catch(() => null);
  return now !== null && Object.values(now).every((stamp) => earlier.includes(contentOf(stamp)));
}

/** Which of the names whose scenes have left passes to `scene`, if any. */
async function inherited(inputs: Inputs, scene: BatchScene, left: Given[], isAlone: boolean): Promise<Given | null> {
  for (const given of left) if (await isMoved(inputs, scene, given.name)) return given;
  if (!isAlone || left.length !== 1 || folded(left[0].name) !== left[0].stem) return null;
  // A campaign keeps the scenes that have left its inbox. Elsewhere the newer scene replaces the older.
  return inputs.pipeline.model && (await readReceipt(inputs.pipeline, left[0].name)) ? null : left[0];
}

async function assign(
  pipeline: Pipeline,
  scenes: readonly BatchScene[],
): Promise<{ named: BatchScene[]; register: Given[] | null }> {
  const inputs = new Inputs(pipeline);
  const stored = (await readState(namesPath(pipeline), REGISTER))?.scenes ?? [];
  const before = JSON.stringify(stored);
  const register = new Map([...stored, ...(await unregistered(pipeline, stored))].map((it) => [folded(it.name), it]));
  const givenByStem = groupBy([...register.values()], ({ stem }) => stem);
  const scenesByStem = groupBy(scenes, ({ name }) => folded(name));
  const folderOf = ({ path }: BatchScene): string => dirname(inputs.keyOf(path));
  const isFree = (name: string): boolean => !register.has(folded(name)) && !scenesByStem.has(folded(name));

  const named: BatchScene[] = [];
  const arrived = new Date().toISOString();
  for (const scene of scenes) {
    const [stem, folder] = [folded(scene.name), folderOf(scene)];
    const [family, namesakes] = [givenByStem.get(stem) ?? [], scenesByStem.get(stem) ?? []];
    let given = family.find((other) => other.folder === folder) ?? null;
    const left = family.filter((other) => !namesakes.some((namesake) => folderOf(namesake) === other.folder));
    given ??= await inherited(inputs, scene, left, namesakes.length === 1);
    const isUnique = namesakes.length === 1 && family.length === 0 && !register.has(stem);
    given ??= { name: isUnique ? scene.name : qualified(scene, isFree), stem, folder, arrived };
    register.set(folded(given.name), Object.assign(given, { folder }));
    named.push({ ...scene, name: given.name });
  }
  const all = [...register.values()];
  return { named, register: JSON.stringify(all) === before ? null : all };
}

/** For each name in `out`, when its scene was first listed. */
export async function readArrivals(pipeline: InOut): Promise<Map<string, string | undefined>> {
  const register = await readState(namesPath(pipeline), REGISTER);
  return new Map(register?.scenes.map(({ name, arrived }) => [name, arrived]));
}

/** Gives each scene the name of its folder in `out`. Unless `isDryRun`, the names are kept for later runs. */
export async function nameScenes(
  pipeline: Pipeline,
  scenes: readonly BatchScene[],
  isDryRun: boolean,
  signal?: AbortSignal,
): Promise<BatchScene[]> {
  const first = await assign(pipeline, scenes);
  if (isDryRun || !first.register) return first.named;
  const keep = async (): Promise<BatchScene[]> => {
    const { named, register } = await assign(pipeline, scenes);
    if (register) await writeState(namesPath(pipeline), { scenes: register });
    return named;
  };
  // A full disk, a read-only folder or a stop will fail the next step too, which reports it in the summary.
  return withLock(lockPath(pipeline, NAMES), lockOptions(pipeline, signal), keep).catch(() => first.named);
}
