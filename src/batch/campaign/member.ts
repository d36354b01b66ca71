import { InputError } from "../../common/errors.js";
import { type Globe, placeOnGlobe } from "../../geo/globe.js";
import { type RunRecord, readRunRecord } from "../../run/record.js";
import { joinPath } from "../../storage/paths.js";
import type { Pipeline } from "../pipeline.js";

/** A finished scene of a campaign. */
export interface Member {
  readonly name: string;
  readonly folder: string;
  readonly record: Pick<RunRecord, "created" | "scene" | "layers" | "targets" | "warnings">;
  /** Null if its place on Earth is not known. */
  readonly globe: Globe | null;
}

/** Null if another run has just begun to replace it. */
export async function readMember({ out }: Pipeline, name: string): Promise<Member | null> {
  const folder = joinPath(out, name);
  try {
    const { created, scene, layers, targets, warnings } = await readRunRecord(folder);
    const { globe } = await placeOnGlobe(layers, layers.georeference);
    return { name, folder, record: { created, scene, layers, targets, warnings }, globe };
  } catch (error) {
    if (error instanceof InputError) return null;
    throw error;
  }
}

/** A link to the file at these steps from here. */
export function hrefOf(...steps: string[]): string {
  return `./${steps.map(encodeURIComponent).join("/")}`;
}
