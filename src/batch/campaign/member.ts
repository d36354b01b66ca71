import { InputError } from "../../common/errors.js";
import { type Globe, placeOnGlobe } from "../../geo/globe.js";
import { type RunRecord, readRunRecord } from "../../run/record.js";
import { joinPath } from "../../storage/paths.js";
import type { Pipeline } from "../pipeline.js";

/** All of a pipeline that merging its finished scenes needs. */
export type Campaign = Pick<Pipeline, "out" | "lockSeconds" | "siteDistance">;

/** A finished scene of a campaign. */
export interface Member {
  readonly name: string;
  readonly folder: string;
  readonly record: Pick<RunRecord, "created" | "scene" | "layers" | "settings" | "targets" | "warnings">;
  /** When a run first listed it; null if that was before such times were kept. */
  readonly arrived: string | null;
  /** Null if its place on Earth is not known. */
  readonly globe: Globe | null;
}

/** Null if another run has just begun to replace it. */
export async function readMember(out: string, name: string, arrived: string | null): Promise<Member | null> {
  const folder = joinPath(out, name);
  try {
    const { created, scene, layers, settings, targets, warnings } = await readRunRecord(folder);
    const { globe } = await placeOnGlobe(layers, layers.georeference);
    return { name, folder, record: { created, scene, layers, settings, targets, warnings }, arrived, globe };
  } catch (error) {
    if (error instanceof InputError) return null;
    throw error;
  }
}

/** A link to the file at these steps from here. */
export function hrefOf(...steps: string[]): string {
  return `./${steps.map(encodeURIComponent).join("/")}`;
}
