import { namedBands } from "./band-names.js";
import { bandMetadata, unlessAll } from "./bands.js";
import { carriedItems, isListOnBand } from "./carried-items.js";
import { Fields, normalKey, parseDecimal } from "./fields.js";
import type { Metadata } from "./metadata.js";
import { rpcOf } from "./position-sidecars.js";

/** One item of GDAL's metadata. A band's description, scale, offset and no-data are items of the domain ROLE. */
export interface Item {
  /** From 0; null for the whole dataset. */
  readonly band: number | null;
  readonly domain: string;
  readonly key: string;
  readonly value: string;
}

export const ROLE = "role";

/** Copies of a header's keys that GDAL does not heed, and leaves unchanged when it rescales. */
const STALE = /^data ((reflectance )?(gain|offset) values|ignore value)$/;

function datasetFields(path: string, items: readonly Item[]): Fields {
  const own = items.filter(({ band, key }) => band === null && !STALE.test(normalKey(key)));
  return new Fields(
    path,
    own.map(({ key, value }) => [key, value]),
  );
}

/** Each band's value of `key`, where it has one. */
function column(items: readonly Item[], key: string, bands: number): (string | undefined)[] {
  const values = new Array<string | undefined>(bands).fill(undefined);
  for (const item of items)
    if (item.band !== null && item.band < bands && normalKey(item.key) === key) values[item.band] = item.value.trim();
  return values;
}

/** Band items as the lists that an ENVI header would have, with the unit from wherever it is given. */
function gathered(path: string, items: readonly Item[], keys: Record<string, string>, bands: number): Fields {
  const entries = Object.entries(keys).flatMap(([from, to]): [string, string][] => {
    const values = column(items, from, bands).map((value) => Number.parseFloat(value?.replace(",", ".") ?? ""));
    const filled = to === "bbl" && values.some(Number.isFinite) ? values.map((flag) => (flag === 0 ? 0 : 1)) : values;
    return filled.every(Number.isFinite) ? [[to, filled.join(" ")]] : [];
  });
  const units = items.filter(({ key }) => /^wavelength units?$/.test(normalKey(key)));
  const inMicrometres = Object.keys(keys)[0].endsWith(" um");
  const unit = inMicrometres ? "um" : (units.find(({ band }) => band !== null) ?? units.at(-1))?.value;
  return new Fields(path, [...entries, ["wavelength units", unit ?? ""]]);
}

function roles(path: string, items: readonly Item[], bands: number): Metadata {
  const numbers = (key: string, neutral: number): readonly number[] | null => {
    const values = column(items, key, bands).map((value) => parseDecimal(value ?? "") ?? neutral);
    return values.every(Number.isFinite) ? unlessAll(neutral, values) : null;
  };
  const [nodata, ...others] = new Set(
    column(items, "nodata", bands).flatMap((value) => parseDecimal(value ?? "") ?? []),
  );
  const mixed = `${path}: its bands have different no-data values, and only ${nodata} is heeded. Give them one with gdalwarp -dstnodata.`;
  return {
    gains: numbers("scale", 1),
    offsets: numbers("offset", 0),
    nodata,
    warnings: others.some((value) => !Number.isNaN(value)) ? [mixed] : [],
  };
}

/** What GDAL, EnMAP-Box and QGIS keep in metadata, the most exact first. */
export function itemMetadata(path: string, items: readonly Item[], bands: number): Metadata[] {
  const inDomain = (domain: string): Item[] => items.filter((item) => item.domain.toLowerCase() === domain);
  const ofDataset = (domain: string): Fields => datasetFields(path, inDomain(domain));
  const enviKeys = { wavelength: "wavelength", fwhm: "fwhm", bbl: "bbl" };
  const imageryKeys = { "central wavelength um": "wavelength", "fwhm um": "fwhm" };
  const carried = carriedItems(inDomain(""), bands);
  const ofBands = (domain: string): Item[] => inDomain(domain).filter((item) => !isListOnBand(item));
  const described = [
    ...["", "envi"].map((domain) => gathered(path, [...(domain ? [] : carried), ...ofBands(domain)], enviKeys, bands)),
    ofDataset("envi"),
    datasetFields(path, [...carried, ...inDomain("")]),
    gathered(path, inDomain("imagery"), imageryKeys, bands),
    ofDataset("imagery"),
  ].map((fields) => bandMetadata(fields, bands));
  const dataset = ofDataset("");
  const numbered = Array.from({ length: bands + 1 }, (_, band) => dataset.text(`band ${band + 1}`) ?? []).flat();
  const descriptions = column(inDomain(ROLE), "description", bands).map((name) => name ?? "");
  const readings = [...described, namedBands(descriptions, bands), namedBands(numbered, bands)];
  // A subset of the bands keeps the dataset's lists, whose length is no news if the bands speak for themselves.
  const known = readings.some((reading) => reading.wavelengths);
  return [
    { ...roles(path, inDomain(ROLE), bands), rpc: rpcOf(ofDataset("rpc")) },
    ...readings.map((reading) => (known && !reading.wavelengths ? { ...reading, warnings: [] } : reading)),
  ];
}
