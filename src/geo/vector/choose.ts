// Which features of a file "FILE#text" means.
import { chooseByName, matchesOf } from "../../common/choose-by-name.js";
import { InputError } from "../../common/errors.js";
import type { Feature } from "./feature.js";

/** Of the properties that a bare #text matches, the one that it means. */
const NAMING_KEYS = ["name", "class", "label", "material", "target", "type", "id", "layer"];

/** A feature's plain properties as text, by their keys in lower case. */
export function labelsOf({ properties }: Feature): Map<string, string> {
  const plain = Object.entries(properties).filter(([, value]) =>
    ["string", "number", "boolean"].includes(typeof value),
  );
  return new Map(plain.map(([key, value]) => [key.trim().toLowerCase(), String(value)]));
}

/** By "key=value", or by a value of any property. The name of a feature's layer is its property "layer". */
export function chooseFeatures(path: string, features: readonly Feature[], text: string): Feature[] {
  const all = features.map((feature) => ({ feature, labels: labelsOf(feature) }));
  // A file's only layer is often named for one of its classes, and must not stand for that class.
  const isOneLayer = features.every(({ layer }) => layer.name === features[0].layer.name);
  if (!isOneLayer || matchesOf(all, ({ labels }) => [...labels.values()], text).length === 0) {
    for (const { feature, labels } of all)
      if (feature.layer.name && !labels.has("layer")) labels.set("layer", feature.layer.name);
  }
  const byKey = (key: string, value: string): Feature[] =>
    chooseByName(path, "feature", all, ({ labels }) => [labels.get(key) ?? []].flat(), value).map((one) => one.feature);
  const [, key = "", value = ""] = /^([^=]*)=(.+)$/s.exec(text)?.map((part) => part.trim()) ?? [];
  if (all.some(({ labels }) => labels.has(key.toLowerCase()))) return byKey(key.toLowerCase(), value);

  const entries = all.flatMap(({ labels }) => [...labels]);
  const keys = [...new Set(chooseByName(path, "feature", entries, ([, name]) => [name], text).map(([own]) => own))];
  const meant = keys.length === 1 ? keys[0] : NAMING_KEYS.find((naming) => keys.includes(naming));
  if (meant !== undefined) return byKey(meant, text);
  throw new InputError(`${path}: "${text}" is in the properties ${keys.join(" and ")}. Write #${keys[0]}=${text}.`);
}
