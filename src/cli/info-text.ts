import { extentOf } from "../common/numbers.js";
import { counted } from "../common/words.js";
import type { Crs, Georeference } from "../geo/georeference.js";
import type { Size } from "../geo/window.js";
import { describeBands } from "../spectra/bands.js";
import type { Spectrum } from "../spectra/spectrum.js";
import type { Description } from "../tools/describe/describe.js";
import type { FileDescription } from "../tools/describe/description.js";
import type { SceneDescription, SpectraDescription } from "../tools/info.js";

type Row = readonly [label: string, value: string | null | undefined];

const LISTED_ITEMS = 12;

function short(value: number, digits: number = 7): string {
  return String(Number(value.toPrecision(digits)));
}

function sizeText({ width, height }: Size): string {
  return `${counted(width, "column")} x ${counted(height, "row")}`;
}

function range(values: ArrayLike<number>, unit: string = ""): string {
  const known = Array.from(values).filter((value) => !Number.isNaN(value));
  if (known.length === 0) return "none";
  const [low, high] = extentOf(known);
  return `${short(low)}${low === high ? "" : ` to ${short(high)}`}${unit}`;
}

/** Columns under one another. A file's own text may hold control characters, which a terminal would obey. */
function table(rows: readonly (readonly string[])[]): string {
  const widths = rows[0].map((_, column) => rows.reduce((most, row) => Math.max(most, row[column].length), 0));
  const line = (row: readonly string[]): string => row.map((cell, column) => cell.padEnd(widths[column])).join("  ");
  return rows
    .map((row) =>
      line(row)
        .trimEnd()
        .replace(/\p{Cc}/gu, " "),
    )
    .join("\n");
}

function listText(items: readonly unknown[]): string {
  const more = items.length > LISTED_ITEMS ? ` and ${items.length - LISTED_ITEMS} more` : "";
  return items.slice(0, LISTED_ITEMS).join(", ") + more;
}

function valueText(value: unknown): string {
  return typeof value === "number" ? short(value, 10) : String(value ?? "-");
}

/** "bandsUsed" as "bands used". */
function labelOf(key: string): string {
  return key.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
}

function rowsText(rows: readonly object[]): string {
  return table([Object.keys(rows[0]).map(labelOf), ...rows.map((row) => Object.values(row).map(valueText))]);
}

function factsText(facts: FileDescription["facts"]): string[] {
  const lines: string[][] = [];
  const tables: string[] = [];
  for (const [key, fact] of Object.entries(facts)) {
    const items: readonly unknown[] = Array.isArray(fact) ? fact : [fact];
    if (fact === null || items.length === 0) continue;
    if (typeof items[0] === "object") tables.push(rowsText(items as object[]));
    else if (items.length > 1 && typeof items[0] === "number") lines.push([labelOf(key), range(items as number[])]);
    else lines.push([labelOf(key), listText(items.map(valueText))]);
  }
  return lines.length > 0 ? [table(lines), ...tables] : tables;
}

function badBands(good: readonly boolean[]): string {
  return describeBands([...good.keys()].filter((band) => !good[band])) || "none";
}

function crsName(crs: Crs | null): string {
  if (!crs) return "unknown";
  return crs.epsg ? `EPSG:${crs.epsg}` : `${/"([^"]+)"/.exec(crs.wkt ?? "")?.[1] ?? "its own"} (no EPSG code)`;
}

function positionRows({ transform: t, crs, controlPoints, rpc }: Georeference): Row[] {
  const models = [controlPoints.length > 0 && counted(controlPoints.length, "control point"), rpc && "RPCs"].filter(
    Boolean,
  );
  if (!t)
    return [
      ["position", models.join(" and ") || "none"],
      ["CRS", crs && crsName(crs)],
    ];
  const degrees = (Math.atan2(t[4], t[1]) * 180) / Math.PI;
  const turns = [degrees !== 0 && `rotated ${short(degrees, 5)} degrees`, t[1] * t[5] > t[2] * t[4] && "south-up"];
  const size = `${short(Math.hypot(t[1], t[4]))} x ${short(Math.hypot(t[2], t[5]))}`;
  return [
    ["CRS", crsName(crs)],
    ["first corner", `${short(t[0], 12)}, ${short(t[3], 12)}`],
    ["pixel size", [size, ...turns].filter(Boolean).join(", ")],
    ["also", models.join(" and ") || null],
  ];
}

function pixelTable({ wavelengths, dtype }: SceneDescription, pixel: readonly number[]): string {
  const rows = pixel.map((value, band) => [
    String(band + 1),
    ...(wavelengths ? [short(wavelengths[band])] : []),
    dtype === "float32" ? short(value) : String(value),
  ]);
  return table([["band", ...(wavelengths ? ["nm"] : []), "stored value"], ...rows]);
}

function sceneText(scene: SceneDescription): string {
  const { map, nodata } = scene;
  const rows: Row[] = [
    ["scene", scene.path],
    ["format", `${scene.format}, ${scene.dtype}`],
    ...scene.files.filter((file) => file !== scene.path).map((file): Row => ["with", file]),
    ["array", scene.array],
    ["size", `${sizeText(scene)} x ${counted(scene.bands, "band")}`],
    ["wavelengths", scene.wavelengths ? range(scene.wavelengths, " nm") : "unknown (--wavelengths gives them)"],
    ["band names", scene.wavelengths ? null : scene.bandNames && listText(scene.bandNames)],
    ["FWHM", scene.fwhm && range(scene.fwhm, " nm")],
    ["bad bands", scene.goodBands && badBands(scene.goodBands)],
    ["no-data", nodata === null ? "none declared" : short(nodata, scene.dtype === "float32" ? 7 : 17)],
    ["gain", scene.gains && range(scene.gains)],
    ["offset", scene.offsets && range(scene.offsets)],
    ["reflectance 1", scene.reflectanceScale?.toString()],
    ["acquired", scene.acquired],
    ["map", map && `${sizeText(map)}, through a lookup table`],
    ...positionRows((map ?? scene).georeference),
  ];
  const facts = table(rows.flatMap(([label, value]) => (value ? [[label, value]] : [])));
  const classes = scene.classes?.length && `As a mask or a classification:\n${rowsText(scene.classes)}`;
  return [facts, classes, scene.pixel && pixelTable(scene, scene.pixel)].filter(Boolean).join("\n\n");
}

function spectrumRow({ name, wavelengths, values }: Spectrum): string[] {
  const gaps = values.filter(Number.isNaN).length;
  const samples = `${values.length}${gaps > 0 ? ` (${gaps} missing)` : ""}`;
  return [samples, wavelengths ? range(wavelengths, " nm") : "by band", range(values), name];
}

function spectraText({ path, holder, spectra, asWavelengths }: SpectraDescription): string[] {
  return [
    `${path}: ${holder ? `a ${holder} of ` : ""}${spectra.length} ${spectra.length === 1 ? "spectrum" : "spectra"}`,
    table([["samples", "wavelengths", "values", "name"], ...spectra.map(spectrumRow)]),
    ...(asWavelengths ? [`As a list of wavelengths, for --wavelengths:\n${factsText(asWavelengths)}`] : []),
  ];
}

export function infoText(description: Description): string {
  if (description.kind === "scene") return sceneText(description);
  if (description.kind === "spectra") return spectraText(description).join("\n\n");
  return [`${description.path}: ${description.summary}`, ...factsText(description.facts)].join("\n\n");
}
