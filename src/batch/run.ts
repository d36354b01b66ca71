import { messageOf } from "../common/errors.js";
import { redact } from "../common/redact.js";
import { withGranules } from "../raster/stac/locate.js";
import { checkSettings } from "../run/settings.js";
import { checkWritable, replaceJson, replaceText, statIfPresent } from "../storage/files.js";
import { withLock } from "../storage/lock.js";
import { checkConditionalWrites } from "../storage/lock-in-bucket.js";
import { folderOf, resolvePath } from "../storage/paths.js";
import { inSession } from "../storage/session.js";
import type { Share } from "./budget.js";
import type { Gathering } from "./campaign/gather.js";
import { type Observer, report, reportOutcome } from "./events.js";
import { formatMetrics } from "./metrics.js";
import type { Outcome } from "./outcome.js";
import type { Pipeline } from "./pipeline.js";
import { makePlan, type Plan } from "./plan.js";
import type { QueueServer } from "./queue/server.js";
import { findScenes } from "./scenes.js";
import { inShard, parseShard, type Shard, shardFile, WHOLE } from "./shard.js";
import { CAMPAIGN, donePath, lockOptions, lockPath, REPORTS } from "./state/layout.js";
import { nameScenes } from "./state/names.js";
import { removeReceipt } from "./state/receipt.js";
import { sweep } from "./state/work.js";
import { type BatchSummary, countStatuses, SUMMARY_VERSION } from "./summary.js";

/** `threads`, `memory`, `summary` and `metrics` replace the pipeline file's. */
export interface BatchOptions extends Observer, Share {
  /** Only says what would be done. */
  readonly dryRun?: boolean;
  /** Does finished scenes again. */
  readonly force?: boolean;
  /** "I/N": only this part of the scenes. */
  readonly shard?: string;
  /** The URL of a Redis server, through which workers do the scenes. */
  readonly queue?: string;
  readonly summary?: string;
  readonly metrics?: string;
}

async function loadPipeline(path: string, { threads, memory, summary, metrics }: BatchOptions): Promise<Pipeline> {
  const overrides = checkSettings({ threads, memory });
  const pipeline = await (await import("./file/read.js")).readPipeline(path);
  return {
    ...pipeline,
    settings: { ...pipeline.settings, ...overrides },
    summary: summary ? resolvePath(summary) : pipeline.summary,
    metrics: metrics ? resolvePath(metrics) : pipeline.metrics,
  };
}

async function makeFolders({ pipeline, toFit }: Plan): Promise<void> {
  const { file, out, model } = pipeline;
  await checkWritable(lockPath(pipeline), `${file}: out: cannot write to ${out}`);
  await checkConditionalWrites(lockPath(pipeline));
  // Otherwise this would show only after every scene is surveyed.
  if (model && toFit.length > 0) await checkWritable(folderOf(model), `${file}: model: cannot write to ${model}`);
}

/** Does the plan's scenes, clears up and merges. Returns what a campaign has merged. */
async function carryOut(
  plan: Plan,
  shard: Shard,
  outcomes: Map<string, Outcome>,
  server: QueueServer | null,
  options: BatchOptions,
): Promise<Gathering | null> {
  const { pipeline, toScore } = plan;
  const { signal, onEvent } = options;
  const observer = { signal, onEvent };
  const onOutcome = (outcome: Outcome): void => {
    // A fit also reports on the scenes of other shards.
    if (outcomes.get(outcome.name)?.status !== "pending") return;
    outcomes.set(outcome.name, outcome);
    reportOutcome(observer, outcome);
  };
  signal?.throwIfAborted();
  // With their receipts gone, the next run finishes a forced one that is cut short.
  if (options.force) for (const { name } of toScore) await removeReceipt(pipeline, name);
  if (toScore.length > 0) {
    if (server) await (await import("./queue/submit.js")).runOnQueue(server, plan, observer, onOutcome);
    else await (await import("./local.js")).runLocally(plan, observer, onOutcome);
  }
  const isLitter = (name: string): boolean => {
    const { status, fault = "input" } = outcomes.get(name) ?? {};
    return name !== CAMPAIGN && name !== REPORTS && inShard(name, shard) && status !== "busy" && fault === "input";
  };
  await sweep(pipeline, isLitter, signal);
  // A pipeline that was a campaign may have left merged products.
  const hasProducts = pipeline.model || (await statIfPresent(donePath(pipeline, CAMPAIGN)));
  return hasProducts ? (await import("./campaign/gather.js")).gather(pipeline, observer) : null;
}

/** A run that was stopped says so, unless its storage does not answer in this time. */
const LAST_WORDS_MS = 10_000;

function writeReports(pipeline: Pipeline, shard: Shard, summary: BatchSummary, wasStopped: boolean): Promise<void> {
  const signal = wasStopped ? AbortSignal.timeout(LAST_WORDS_MS) : undefined;
  return withLock(lockPath(pipeline, REPORTS), lockOptions(pipeline, signal), async () => {
    // The metrics first, since they may be on a disk that is not full.
    if (pipeline.metrics) await replaceText(shardFile(pipeline.metrics, shard), formatMetrics(summary));
    await replaceJson(shardFile(pipeline.summary, shard), summary);
  });
}

/**
 * Runs a pipeline file. It throws for what is wrong before any work: the file, two scenes with one name in a folder, a queue that
 * does not answer. After that, every failure and a stop by `signal` are in the summary.
 */
export function runPipeline(path: string, options: BatchOptions = {}): Promise<BatchSummary> {
  return inSession({ signal: options.signal }, () => runBatch(path, options));
}

async function runBatch(path: string, options: BatchOptions): Promise<BatchSummary> {
  const started = new Date();
  const { dryRun = false, force = false, queue } = options;
  const shard = options.shard === undefined ? WHOLE : parseShard(options.shard);
  const pipeline = await loadPipeline(path, options);
  const found = await findScenes(pipeline, options);
  const server =
    queue === undefined || dryRun ? null : await (await import("./queue/server.js")).findServer(queue, options);
  const plan = await makePlan(
    pipeline,
    await nameScenes(pipeline, found, dryRun, options.signal),
    shard,
    force,
    options,
  );
  const outcomes = new Map(plan.outcomes.map((outcome) => [outcome.name, outcome]));
  const errors: string[] = [];
  let gathering: Gathering | null = null;

  const summarize = (): BatchSummary => {
    const scenes = [...outcomes.values()];
    const counts = countStatuses(scenes);
    const { products = [], sites = null } = gathering ?? {};
    return {
      version: SUMMARY_VERSION,
      pipeline: pipeline.file,
      out: pipeline.out,
      shard: options.shard ?? null,
      dryRun,
      started: started.toISOString(),
      seconds: (Date.now() - started.getTime()) / 1000,
      ok: counts.failed === 0 && errors.length === 0,
      sites,
      counts,
      scenes,
      campaign: pipeline.model ? { model: pipeline.model, neededFit: plan.toFit.length > 0, products } : null,
      errors,
    };
  };
  const keepError = (error: unknown): void => {
    errors.push(redact(messageOf(error)));
    report(options, { level: "error", event: "error", message: messageOf(error) });
  };

  if (dryRun) {
    const { preview } = await import("./preview.js");
    for (const outcome of await withGranules(plan.toScore, () => preview(plan, options.signal)))
      outcomes.set(outcome.name, outcome);
    return summarize();
  }
  await makeFolders(plan);
  try {
    gathering = await carryOut(plan, shard, outcomes, server, options);
  } catch (error) {
    keepError(options.signal?.aborted ? options.signal.reason : error);
  }
  const summary = summarize();
  try {
    await writeReports(pipeline, shard, summary, options.signal?.aborted ?? false);
    return summary;
  } catch (error) {
    keepError(`The summary or the metrics were not written: ${messageOf(error)}`);
    return summarize();
  }
}
