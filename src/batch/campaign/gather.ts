import { dirname } from "node:path";
import { allPresent, listFolder, remove, removePartials, replaceText } from "../../storage/files.js";
import { withLock } from "../../storage/lock.js";
import { joinPath } from "../../storage/paths.js";
import { withTemporaryFolder } from "../../storage/temporary.js";
import { type Observer, warn } from "../events.js";
import type { Pipeline } from "../pipeline.js";
import { digestOf, Inputs } from "../state/inputs.js";
import { CAMPAIGN, donePath, lockOptions, lockPath } from "../state/layout.js";
import { readArrivals } from "../state/names.js";
import { type Recipe, readReceipt, recipeOf } from "../state/receipt.js";
import { clearFitting } from "../state/work.js";
import { digestsOf, keepEdited } from "./edits.js";
import { type Gathered, gatheredPath, readCampaign, readGathered, recordTime, writeGathered } from "./gathered.js";
import { type Campaign, type Member, readMember } from "./member.js";
import { currentModel } from "./model.js";
import { productsOf } from "./products.js";
import { newsOf, type SiteNews } from "./sites/news.js";

/** A campaign's merged products, as a run leaves them. */
export interface Gathering {
  /** The names of those that lie directly in `out`. */
  readonly products: readonly string[];
  /** Null if no scene has a place on Earth. */
  readonly sites: SiteNews | null;
}

const NOTHING_GATHERED: Gathering = { products: [], sites: null };

type Finished = readonly (readonly [name: string, time: number])[];

async function removeProducts(out: string, files: readonly string[]): Promise<void> {
  for (const path of files) {
    await remove(joinPath(out, path));
    await removePartials(joinPath(out, path));
  }
}

/** With no model the products cannot be merged again, so they go once a scene in them is redone or deleted. */
async function dropOutdated(out: string, observer: Observer): Promise<Gathering> {
  const earlier = await readGathered(out);
  if (!earlier?.files.length) return NOTHING_GATHERED;
  const now = await Promise.all((earlier.scenes ?? []).map((name) => recordTime(out, name)));
  if (digestOf(now) === earlier.from) return NOTHING_GATHERED;
  await keepEdited(out, earlier, observer);
  await removeProducts(out, earlier.files);
  await remove(gatheredPath(out));
  warn(observer, `An earlier campaign's merged results in ${out} no longer match its scenes, and were removed.`);
  return NOTHING_GATHERED;
}

/** The scenes scored by `recipe`, also those that have left the inbox since, each with the time of its record. */
async function finishedScenes(campaign: Campaign, { model, targets }: Recipe): Promise<Finished> {
  const finished: [string, number][] = [];
  for (const name of await listFolder(donePath(campaign))) {
    const receipt = await readReceipt(campaign, name);
    const folder = joinPath(campaign.out, name);
    if (receipt?.model !== model || receipt.targets !== targets || !(await allPresent(folder, receipt.outputs)))
      continue;
    finished.push(await recordTime(campaign.out, name));
  }
  return finished;
}

function gatheringOf(files: readonly string[], targets: readonly string[], news: () => SiteNews): Gathering {
  return { products: files.filter((file) => dirname(file) === "."), sites: targets.length > 0 ? news() : null };
}

async function merge(
  campaign: Campaign,
  finished: Finished,
  earlier: Gathered | null,
  observer: Observer,
): Promise<Gathering> {
  const { out } = campaign;
  const scenes = finished.map(([name]) => name);
  const arrivals = await readArrivals(campaign);
  const members: Member[] = [];
  for (const name of scenes) {
    const member = await readMember(out, name, arrivals.get(name) ?? null);
    if (member) members.push(member);
  }
  return withTemporaryFolder(async (scratch) => {
    const { products, targets, sites } = await productsOf(campaign, members, scratch, observer);
    const [files, before] = [products.map(({ path }) => path), earlier?.files ?? []];
    if (earlier) await keepEdited(out, earlier, observer);
    // Listed before they are written, so that a later run can remove them if it has no use for them.
    await writeGathered(campaign, {
      from: null,
      files: [...new Set([...before, ...files])],
      scenes,
      sites: earlier?.sites,
    });
    for (const { path, content } of products) {
      observer.signal?.throwIfAborted();
      await replaceText(joinPath(out, path), content());
    }
    await removeProducts(
      out,
      before.filter((file) => !files.includes(file)),
    );
    const all = sites.map(({ target, id, status, verdict }) => ({ target, id, status, verdict }));
    const digests = await digestsOf(out, files);
    await writeGathered(campaign, {
      from: digestOf(finished),
      files,
      digests,
      scenes,
      sites: { targets: [...targets], all },
    });
    return gatheringOf(files, targets, () => newsOf(targets, sites, earlier?.sites?.all ?? []));
  });
}

function locked(
  campaign: Campaign,
  observer: Observer,
  work: (held: Observer) => Promise<Gathering>,
): Promise<Gathering> {
  return withLock(lockPath(campaign, CAMPAIGN), lockOptions(campaign, observer.signal), (signal) =>
    work({ ...observer, signal }),
  );
}

/** Brings a campaign's merged products up to date. */
export function gather(pipeline: Pipeline, observer: Observer): Promise<Gathering> {
  return locked(pipeline, observer, async (held) => {
    const { out, siteDistance } = pipeline;
    const inputs = new Inputs(pipeline);
    const model = await currentModel(inputs);
    if (!model) return dropOutdated(out, held);
    await clearFitting(pipeline);
    const earlier = await readGathered(out);
    const finished = await finishedScenes(pipeline, await recipeOf(inputs, model));
    const isCurrent = earlier?.from === digestOf(finished) && earlier.siteDistance === siteDistance;
    if (!isCurrent || !earlier.sites || !(await allPresent(out, earlier.files)))
      return merge(pipeline, finished, earlier, held);
    const { targets, all } = earlier.sites;
    return gatheringOf(earlier.files, targets, () => newsOf(targets, null, all));
  });
}

/** Merges the campaign in `out` again, without its pipeline file: the scenes last merged tell what it was. */
export async function gatherAgain(out: string, observer: Observer): Promise<Gathering> {
  const campaign = await readCampaign(out);
  if (!campaign) return NOTHING_GATHERED;
  return locked(campaign, observer, async (held) => {
    for (const name of campaign.scenes) {
      const receipt = await readReceipt(campaign, name);
      if (receipt?.model)
        return merge(campaign, await finishedScenes(campaign, receipt), await readGathered(out), held);
    }
    return NOTHING_GATHERED;
  });
}
