import { describeSpan } from "../../spectra/bands.js";
import type { ScoredScene } from "../../stages/score/scored-scene.js";
import { shortened } from "./budget.js";
import type { Fact } from "./data.js";
import { significant } from "./format.js";

function wordsFor(value: unknown): string {
  if (typeof value === "number") return Number.isInteger(value) ? String(value) : significant(value, 4);
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (Array.isArray(value) && value.every((item) => typeof item === "string")) return value.join("; ");
  return typeof value === "string" ? value : "";
}

/** A record's numbers and words, for people. What is nested is left to run.json. */
export function factsOf(record: object): Fact[] {
  const facts = Object.entries(record).map(
    ([key, value]): Fact => [key.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`), shortened(wordsFor(value))],
  );
  return facts.filter(([, value]) => value !== "");
}

export function sceneFacts({ info, mean, georeference }: ScoredScene): Fact[] {
  const { crs } = georeference;
  const used = mean.filter(Number.isFinite).length;
  return factsOf({
    format: `${info.format}, ${info.dtype}`,
    bands: used === info.bands ? used : `${used} of ${info.bands}`,
    wavelengths: info.wavelengths && describeSpan(info.wavelengths),
    coordinates: crs?.epsg ? `EPSG:${crs.epsg}` : crs?.wkt?.match(/"([^"]+)"/)?.[1],
    acquired: info.acquired,
  });
}
