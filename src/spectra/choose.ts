// Which spectra of a file "FILE#text" means.
import { chooseByName, matchesOf, plain } from "../common/choose-by-name.js";
import { InputError } from "../common/errors.js";
import { counted } from "../common/words.js";
import type { Spectrum } from "./spectrum.js";
import type { Target } from "./target.js";

export interface Choice extends Pick<Target, "notes" | "warnings"> {
  readonly spectra: readonly Spectrum[];
}

/** As in "Calcite.67+Epidote.33", "Oil23 Water77" and "Phlogopite Sand Mix", but not "Fe3+". */
const MIXTURE = /\S\+\S| \+ |^[a-z]{3,}\d\d [a-z]{3,}\d\d |(^|[\s_])(mix|mixture)([\s_]|$)/i;
/** Reference libraries put a code such as WS272 or KGa-1 after the material. */
const SAMPLE_CODE = /[\s_][A-Z]([A-Za-z-]+|\d)\d.*/s;

/** The words of a name, each after a space. */
function wordsOf(name: string): string {
  return ` ${plain(name).replace(/[^\p{L}\d]/gu, " ")}`;
}

/** Of spectra with `text` in their names, those that are that material and nothing else; failing any, the nearest. */
function purest(named: readonly Spectrum[], text: string): readonly Spectrum[] {
  const preferring = (left: readonly Spectrum[], test: (name: string) => boolean): readonly Spectrum[] =>
    left.some(({ name }) => test(name)) ? left.filter(({ name }) => test(name)) : left;
  const unmixed = preferring(named, (name) => !MIXTURE.test(name));
  // Chalcopyrite is no pyrite.
  const left = preferring(unmixed, (name) => wordsOf(name).includes(wordsOf(text)));
  // Beside "Hematite GDS27", "Hematite Coatd Qtz BR93" is something else.
  const isSample = (name: string): boolean => plain(name.replace(SAMPLE_CODE, "")) === plain(text);
  return left.some(({ name }) => isSample(name))
    ? left.filter(({ name }) => isSample(name) || (!SAMPLE_CODE.test(name) && wordsOf(name).startsWith(wordsOf(text))))
    : left;
}

function labelOf({ labels = {} }: Spectrum, key: string): string[] {
  return Object.entries(labels).flatMap(([own, value]) => (plain(own) === plain(key) ? [value] : []));
}

function keysOf(spectra: readonly Spectrum[]): string[] {
  return [...new Set(spectra.flatMap(({ labels = {} }) => Object.keys(labels)))];
}

function withLabel(spectra: readonly Spectrum[], key: string, text: string): Spectrum[] {
  return spectra.filter((spectrum) => labelOf(spectrum, key).some((value) => plain(value) === plain(text)));
}

function areSame(a: readonly Spectrum[], b: readonly Spectrum[]): boolean {
  return a.length === b.length && a.every((spectrum, i) => spectrum === b[i]);
}

function byName(path: string, all: readonly Spectrum[], named: readonly Spectrum[], text: string): Choice {
  const pure = purest(named, text);
  const taken = new Set(pure);
  const others = named.filter((spectrum) => !taken.has(spectrum));
  const notes = others
    .slice(0, 1)
    .map(({ name }) => `passed over ${others.length} with "${text}" in a mixture or a longer name, such as "${name}"`);
  const warnings: string[] = [];
  if (/^\p{L}+$/u.test(text) && !MIXTURE.test(text) && pure.every(({ name }) => MIXTURE.test(name))) {
    warnings.push(`${path} has "${text}" only in mixtures, such as "${pure[0].name}". Those were taken.`);
  }
  const rival = keysOf(all).find((key) => withLabel(all, key, text).some((spectrum) => !taken.has(spectrum)));
  if (rival !== undefined) {
    const labelled = `For the ${withLabel(all, rival, text).length} whose ${rival} is that, write #${rival}=${text}.`;
    warnings.push(`${path}: "${text}" chose spectra by their names. ${labelled}`);
  }
  return { spectra: pure, notes, warnings };
}

/** By the one label, or the labels in agreement, that match best. If none does, the error lists the nearest names. */
function byLabel(path: string, all: readonly Spectrum[], text: string): Choice {
  const entries = all.flatMap((spectrum) =>
    [["name", spectrum.name], ...Object.entries(spectrum.labels ?? {})].map(([key, value]) => ({
      spectrum,
      key,
      value,
    })),
  );
  const found = chooseByName(path, "spectrum", entries, ({ value }) => [value], text);
  const keys = [...new Set(found.map(({ key }) => key))];
  const [spectra, ...others] = keys.map((key) => found.filter((one) => one.key === key).map((one) => one.spectrum));
  if (others.every((other) => areSame(other, spectra)))
    return { spectra, notes: [`chosen by ${keys[0]}`], warnings: [] };
  throw new InputError(`${path}: "${text}" is in the labels ${keys.join(" and ")}. Write #${keys[0]}=${text}.`);
}

function byText(path: string, all: readonly Spectrum[], text: string): Choice {
  const named = matchesOf(all, ({ name }) => [name], text);
  if (named.length > 0) return byName(path, all, named, text);
  const [, key = "", value = ""] = /^([^=]+)=(.+)$/s.exec(text)?.map((part) => part.trim()) ?? [];
  if (!keysOf(all).some((own) => plain(own) === plain(key))) return byLabel(path, all, text);
  return { spectra: chooseByName(path, "spectrum", all, (one) => labelOf(one, key), value), notes: [], warnings: [] };
}

/** Whether `text` matches some name or label. */
export function canChoose(all: readonly Spectrum[], text: string): boolean {
  const namesOf = ({ name, labels = {} }: Spectrum): string[] => [name, ...Object.values(labels)];
  return matchesOf(all, namesOf, text.slice(text.indexOf("=") + 1).trim()).length > 0;
}

/** The spectra with a name or else a label that matches `text`; with no text, all. One in doubt must be asked for alone. */
export function chooseSpectra(path: string, all: readonly Spectrum[], text: string | null): Choice {
  const choice = text === null ? { spectra: all, notes: [], warnings: [] } : byText(path, all, text);
  const { spectra } = choice;
  const doubted = spectra.find(({ doubt }) => doubt);
  if (!doubted || spectra.length === 1) return choice;
  const { name } = spectra.find(({ doubt }) => !doubt) ?? spectra[0];
  throw new InputError(
    `${path}: "${doubted.name}" may be no spectrum, as ${doubted.doubt}. Remove it, or choose among the ` +
      `${counted(spectra.length, "column")}, as in "${path}#${name}".`,
  );
}
