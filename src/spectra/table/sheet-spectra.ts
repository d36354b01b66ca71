import { fileStem, maskFill, quantityCaveat, type Spectrum } from "../spectrum.js";
import { axisKind, looksLikeWavelengths, readAxis } from "./axis.js";
import { splitLong } from "./long-form.js";
import { holdsNumbers, isAncillary, isPlaceOrTime, isSteady, withoutFlat, withoutSpreads } from "./not-spectra.js";
import { isNumber, parseNumbers, roughNumber } from "./numbers.js";
import { type Group, type Named, pick, type Sheet, type Strip } from "./sheet.js";

const PERCENT = /[([] ?(%|percent) ?[)\]]|refl[a-z]*\.?[ _]?(%|percent|pct)|^%( ?r(efl[a-z]*)?)?$/i;
/** A table with more columns than this has one for each spectrum, and none of labels. */
const MOST_LABELS = 64;

/** Most tables have one axis. In some, each spectrum has its own to its left. Gives their headings, by their places. */
export function axesOf({ strips, axis, heading, pairedAxes = [] }: Sheet): Map<number, string> {
  const axes = new Map([axis, ...pairedAxes].map((i) => [i, heading]));
  for (const [i, { labels, cells }] of strips.entries()) {
    const own = i === axis ? undefined : labels.find((label) => axisKind(label) === "wavelength");
    if (own && looksLikeWavelengths(cells.filter(Boolean).map(roughNumber))) axes.set(i, own);
  }
  return axes;
}

/** A name over a pair of columns stands in the first, which is that of the wavelengths. */
function withNamesOfPairs(sheet: Sheet, axes: ReadonlyMap<number, string>): Sheet {
  if (axes.size < 2) return sheet;
  const strips = sheet.strips.map((strip, i) => {
    const over = axes.has(i - 1) ? sheet.strips[i - 1].labels : [];
    return {
      ...strip,
      labels: strip.labels.map((label, at) => label || (axisKind(over[at] ?? "") ? "" : (over[at] ?? ""))),
    };
  });
  return { ...sheet, strips };
}

/** The first place among the labels that names every spectrum: by preference with text, and not all alike. */
function namePlace({ strips, axis, namePlaces }: Sheet, axes: ReadonlyMap<number, string>): number {
  const spectra = strips.filter((strip, i) => !axes.has(i) && holdsNumbers(strip));
  const names = (place: number): string[] => spectra.map(({ labels }) => labels[place]);
  const [likeliest = -1] = namePlaces;
  if (spectra.length < 2 || likeliest < 0) return likeliest;
  const differ = (place: number): boolean => new Set(names(place)).size > 1;
  const isText = (place: number): boolean => names(place).every((name) => name && !isNumber(name));
  if (differ(likeliest) && (isText(likeliest) || strips[axis].labels[likeliest])) return likeliest;
  return namePlaces.find((place) => differ(place) && isText(place)) ?? likeliest;
}

function groupsOf(stem: string, sheet: Sheet, axes: ReadonlyMap<number, string>, place: number): Group[] {
  const groups = [{ axis: sheet.strips[sheet.axis], heading: sheet.heading, members: [] as Named[] }];
  let count = 0;
  for (const [i, strip] of sheet.strips.entries()) {
    if (i === sheet.axis || !holdsNumbers(strip) || isAncillary(strip, place, i < sheet.axis)) continue;
    const heading = axes.get(i);
    if (heading !== undefined) groups.push({ axis: strip, heading, members: [] });
    else {
      const name = strip.labels[place]?.replace(/\s+/g, " ") || `${stem} ${count + 1}`;
      groups[groups.length - 1].members.push({ ...strip, name });
      count++;
    }
  }
  const others = sheet.strips.filter((_, i) => !axes.has(i));
  return groups.map((group) => ({ ...group, others, members: withoutSpreads(group.members) }));
}

/** What a spectrum's own labels say of it, and the columns that say one thing all the way down. */
function labelsOf({ axis, others }: Group, { labels }: Named, place: number): Pick<Spectrum, "labels"> {
  const own = labels.map((label, i) => [axis.labels[i] || `label ${i + 1}`, label]);
  const steady = others.length > MOST_LABELS ? [] : others.filter((strip) => isSteady(strip, 0));
  const shared = steady.map(({ labels: headings, cells }, i) => [headings[place] || `column ${i + 1}`, cells[0]]);
  const entries = [...own.filter(([key]) => !axisKind(key)), ...shared].filter(([, value]) => value);
  return entries.length > 0 ? { labels: Object.fromEntries(entries) } : {};
}

function readGroup(path: string, group: Group, place: number): Spectrum[] {
  if (group.members.length === 0) return [];
  const kept = [...group.axis.cells.keys()].filter((i) => group.axis.cells[i]);
  const trimmed = <T extends Strip>(strip: T): T => (kept.length < strip.cells.length ? pick(strip, kept) : strip);
  const [axis, members] = [trimmed(group.axis), group.members.map(trimmed)];
  const [positions, ...columns] = parseNumbers(path, [axis, ...members]);
  const { wavelengths, arrange } = readAxis(path, [...positions], group.heading, axis.lineOf);
  const spectra = members.map(({ name, labels, cells }, i) => {
    const values = arrange(maskFill(columns[i]));
    // Headings often say percent over fractions.
    const isHeadedPercent = labels.some((label) => PERCENT.test(label)) && values.some((value) => value > 1.5);
    const isPercent = isHeadedPercent || cells.some((cell) => cell.endsWith("%"));
    return {
      name,
      wavelengths,
      values,
      reflectanceScale: isPercent ? 100 : null,
      ...quantityCaveat(labels.join("\n")),
      ...labelsOf(group, members[i], place),
    };
  });
  return withoutFlat(spectra);
}

/** Spectra with no name of their own are numbered after `stem`. */
export function spectraOfSheet(path: string, given: Sheet, stem: string = fileStem(path)): Spectrum[] {
  // Heights and times can pass for wavelengths, or for band numbers.
  if (isPlaceOrTime(given.heading)) return [];
  const axes = axesOf(given);
  const sheet = withNamesOfPairs(given, axes);
  const place = namePlace(sheet, axes);
  const groups = groupsOf(stem, sheet, axes, place).flatMap((group) => splitLong(path, group));
  const spectra = groups.flatMap((group) => readGroup(path, group, place));
  const { doubt } = sheet;
  return doubt && spectra.length > groups.length ? spectra.map((spectrum) => ({ ...spectrum, doubt })) : spectra;
}
