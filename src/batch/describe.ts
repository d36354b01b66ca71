// For `info`: pipeline files, and the folder that a batch or a campaign wrote.

import * as v from "valibot";
import { parseJson } from "../common/json.js";
import { redact } from "../common/redact.js";
import { decodeText } from "../common/text.js";
import { counted } from "../common/words.js";
import { withoutSecrets } from "../run/record.js";
import { fileName, isFile, readSidecar, withSource } from "../storage/location.js";
import { joinPath } from "../storage/paths.js";
import { readBytes } from "../storage/source.js";
import { type Describer, settingRows } from "../tools/describe/description.js";

const SUMMARY_FILE = "summary.json";
const HEAD_BYTES = 2 ** 12;

const SUMMARY = v.object({
  pipeline: v.string(),
  started: v.string(),
  ok: v.boolean(),
  scenes: v.array(v.object({ name: v.string(), status: v.string(), reason: v.optional(v.string()) })),
  campaign: v.nullable(v.object({ model: v.string(), products: v.array(v.string()) })),
});

async function headOf(path: string): Promise<string> {
  if (!isFile(path)) return "";
  return decodeText(await withSource(path, (source) => readBytes(source, 0, Math.min(source.size, HEAD_BYTES))));
}

const describeBatch: Describer = async (path) => {
  const file = /\.json$/i.test(fileName(path)) ? path : joinPath(path, SUMMARY_FILE);
  if (!/^\s*\{\s*"version":\s*\d+,\s*"pipeline":/.test(await headOf(file))) return null;
  const { success, output } = v.safeParse(SUMMARY, parseJson(await readSidecar(file)));
  if (!success) return null;
  const { pipeline, started, ok, scenes, campaign } = output;
  return {
    kind: "batch",
    path,
    summary: `the results of a ${campaign ? "campaign" : "batch"} of ${counted(scenes.length, "scene")}`,
    facts: {
      pipeline,
      started,
      ok,
      model: campaign?.model ?? null,
      products: campaign?.products ?? [],
      scenes: scenes.map(({ name, status, reason = null }) => ({ scene: name, status, reason })),
    },
  };
};

const describePipeline: Describer = async (path) => {
  const head = await headOf(path);
  const hasKeys = ["(scenes|search)", "out"].every((key) => new RegExp(`(^|[\\s{,])["']?${key}["']?\\s*:`).test(head));
  if (!(hasKeys || (head !== "" && /\.ya?ml$/i.test(path))) || /"(Feature|FeatureCollection)"/.test(head)) return null;
  const { scenes, search, targets, out, model, settings } = await (await import("./file/read.js")).readPipeline(path);
  return {
    kind: "pipeline",
    path,
    summary: `a sound pipeline file for a ${model ? "campaign" : "batch"}; hsdemix run --dry-run lists its scenes`,
    facts: {
      scenes: [...scenes, ...(search ? [`${search.collections} at ${search.api}`] : [])].map(redact),
      out: redact(out),
      model: model && redact(model),
      targets: Object.entries(targets).flatMap(([target, sources]) =>
        [sources].flat().map((source) => ({ target, source: redact(source) })),
      ),
      settings: settingRows(withoutSecrets(settings)),
    },
  };
};

export const BATCH_DESCRIBERS: readonly Describer[] = [describeBatch, describePipeline];
