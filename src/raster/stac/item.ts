// What a STAC Item says of a scene: which of its assets is the cube, which the cloud mask, and what the files may not
// tell. Assets are told by their files' names before their keys, which at NASA differ from one granule to the next.

import * as v from "valibot";
import { InputError } from "../../common/errors.js";
import { parseJson } from "../../common/json.js";
import { resolveHref } from "../../storage/href.js";
import { readText } from "../../storage/location.js";
import { fileName, isInBucket, publicName, resolvePath, withoutExtension } from "../../storage/paths.js";

/** An optional fact that is malformed counts as absent: catalogues are loosely checked. */
function optional<T>(
  schema: v.GenericSchema<T>,
): v.SchemaWithFallback<v.OptionalSchema<v.GenericSchema<T>, undefined>, undefined> {
  return v.fallback(v.optional(schema), undefined);
}

const NUMBER = optional<number>(v.number());
const TEXT = optional<string>(v.string());
/** STAC 1.1 has `bands`, and 1.0 `eo:bands`. Both give micrometres. */
const BANDS = {
  bands: optional(v.array(v.object({ "eo:center_wavelength": NUMBER, "eo:full_width_half_max": NUMBER }))),
  "eo:bands": optional(v.array(v.object({ center_wavelength: NUMBER, full_width_half_max: NUMBER }))),
};
const ASSET = v.object({ href: v.string(), type: TEXT, roles: optional(v.array(v.string())), ...BANDS });
const ITEM = v.object({
  type: v.literal("Feature"),
  id: v.pipe(v.string(), v.nonEmpty()),
  properties: v.object({ datetime: TEXT, start_datetime: TEXT, ...BANDS }),
  assets: v.record(v.string(), ASSET),
});

interface Asset extends v.InferOutput<typeof ASSET> {
  readonly key: string;
  readonly file: string;
}

/** A scene as a catalogue lists it. Plain data: it crosses to other machines. */
export interface Granule {
  /** The path or URL of the cube. */
  readonly data: string;
  /** As --mask takes it. */
  readonly mask: string | null;
  readonly acquired: string | null;
  /** Nanometres. */
  readonly wavelengths: readonly number[] | null;
  readonly fwhm: readonly number[] | null;
}

/** Each is an asset's key, or a part of its key or its file's name. `mask` may be "none", and may end in #BAND. */
export interface AssetChoice {
  readonly asset?: string;
  readonly mask?: string;
}

const RASTER_FILE = /\.(tiff?|nc4?|h5|he5|hdf5?|img|dat|bi[lp]|bsq|raw|bin|np[yz]|mat|jp2)$/i;
const RASTER_TYPE = /tiff|netcdf|hdf|envi|jp2/i;
const SIDECAR = /\.(hdr|xml)$/i;
const NO_CUBE_ROLE = /thumbnail|overview|visual|browse|metadata|mask|cloud/;
const NO_CUBE = /mask|uncert|quality|quicklook|preview|visual|(^|[\W_])(obs|loc|igm|glt|udm|ql|qa)([\W_]|$)/i;
const REFLECTANCE = /rfl|refl|spectral_image|(^|[\W_])sr([\W_]|$)/i;
/** Only masks that are known to be 0 on usable ground. A "data mask" is often the reverse. */
const CLOUD_MASK = /^(cloud[ _-]?)?mask$|(^|[\W_])cloud[_-]?mask([\W_]|$)|_L2A_MASK_|quality_cloud(_cog)?(\.|$)/i;

function isNamed({ key, file }: Asset, pattern: RegExp): boolean {
  return pattern.test(key) || pattern.test(file);
}

/** Of two copies of one file, that on the web: NASA's buckets open only inside its own cloud. */
function withoutCopies(assets: readonly Asset[]): Asset[] {
  const onWeb = new Set(assets.filter((asset) => !isInBucket(asset.href)).map(({ file }) => file));
  return assets.filter((asset, i) =>
    isInBucket(asset.href) ? !onWeb.has(asset.file) : assets.findIndex(({ href }) => href === asset.href) === i,
  );
}

function chosen(assets: readonly Asset[], text: string): Asset[] {
  const exact = assets.filter(({ key }) => key === text);
  const holds = ({ key, file }: Asset): boolean => `${key}\n${file}`.toLowerCase().includes(text.toLowerCase());
  const found = exact.length > 0 ? exact : withoutCopies(assets.filter(holds));
  return found.length > 1 ? found.filter(isRaster) : found;
}

function isRaster({ file, type = "", roles = [] }: Asset): boolean {
  // ENVI's data often has no extension.
  const isBare = !/\.\w{1,5}$/.test(file) && roles.includes("data");
  return !SIDECAR.test(file) && (RASTER_FILE.test(file) || RASTER_TYPE.test(type) || isBare);
}

function likelyCubes(assets: readonly Asset[], id: string): Asset[] {
  const rasters = withoutCopies(assets).filter(
    (asset) => isRaster(asset) && !asset.roles?.some((role) => NO_CUBE_ROLE.test(role)),
  );
  const preferences: ((asset: Asset) => boolean)[] = [
    ({ file }) => withoutExtension(file) === id || file === id,
    (asset) => !isNamed(asset, NO_CUBE),
    (asset) => isNamed(asset, REFLECTANCE) || asset.roles?.includes("reflectance") === true,
    (asset) => isNamed(asset, /ortho/i),
    (asset) => ((asset.bands ?? asset["eo:bands"])?.length ?? 0) > 4,
  ];
  const found = preferences.reduce((left, prefers) => (left.some(prefers) ? left.filter(prefers) : left), rasters);
  return found.length > 0 ? found : assets.filter(({ file }) => /\.hdr$/i.test(file));
}

function bandsOf({
  bands,
  "eo:bands": older,
}: Pick<Asset, keyof typeof BANDS>): Pick<Granule, "wavelengths" | "fwhm"> | null {
  const centres = bands?.map((band) => band["eo:center_wavelength"]) ?? older?.map((band) => band.center_wavelength);
  const widths = bands?.map((band) => band["eo:full_width_half_max"]) ?? older?.map((band) => band.full_width_half_max);
  // Some catalogues give nanometres against the specification. No imaging spectrometer sees past 100 micrometres.
  const factor = (centres?.[0] ?? 0) > 100 ? 1 : 1000;
  const [wavelengths, fwhm] = [centres, widths].map((values = []) => {
    const scaled = values.map((value = 0) => Number((value * factor).toPrecision(9)));
    return scaled.length > 0 && scaled.every((value) => value > 0) ? scaled : null;
  });
  return wavelengths && { wavelengths, fwhm };
}

/** `base` is where the Item was read, and `advice` says how to choose an asset there. */
export function granuleOf(json: unknown, base: string, choice: AssetChoice, advice: string): Granule {
  const parsed = v.safeParse(ITEM, json);
  if (!parsed.success) {
    const fault = v.getDotPath(parsed.issues[0]) ?? "its start";
    throw new InputError(
      `${publicName(base)}: this is no STAC Item (see ${fault}). Give one Item, or a cube's own file.`,
    );
  }
  const { id, properties } = parsed.output;
  const assets = Object.entries(parsed.output.assets).map(
    ([key, asset]): Asset => ({
      ...asset,
      key,
      file: fileName(asset.href.replace(/[?#].*/s, "").replace(/^\w+:\/\//, "/")),
    }),
  );
  const one = (found: readonly Asset[], what: string): Asset => {
    if (found.length === 1) return found[0];
    const keys = (found.length > 0 ? found : assets).map(({ key }) => JSON.stringify(key)).join(", ");
    const cause =
      found.length > 0
        ? `${found.length} of its assets may be ${what}: ${keys}`
        : `none of its assets (${keys}) is ${what}`;
    throw new InputError(`${publicName(base)}: in the Item ${id}, ${cause}. ${advice}`);
  };
  const pathOf = ({ href }: Asset): string => resolveHref(href, base);
  const cube = choice.asset
    ? one(chosen(assets, choice.asset), `"${choice.asset}"`)
    : one(likelyCubes(assets, id), "the cube");
  const [wanted, ...band] = choice.mask?.split("#") ?? [];
  const isCloudMask = (asset: Asset): boolean =>
    asset !== cube && isRaster(asset) && (isNamed(asset, CLOUD_MASK) || asset.roles?.includes("cloud") === true);
  const masks =
    wanted === "none"
      ? []
      : wanted
        ? [one(chosen(assets, wanted), `"${wanted}"`)]
        : withoutCopies(assets).filter(isCloudMask);
  // A header may have a signature of its own, and then follows its data after "#".
  const signed = assets.filter(
    (asset) =>
      asset !== cube &&
      /^https?:/i.test(pathOf(cube)) &&
      (SIDECAR.test(asset.file) || SIDECAR.test(cube.file)) &&
      asset.href.includes("?"),
  );
  return {
    data: [cube, ...signed].map(pathOf).join("#"),
    mask: masks.length > 0 ? [pathOf(one(masks, "the cloud mask")), ...band].join("#") : null,
    acquired: properties.datetime ?? properties.start_datetime ?? null,
    ...(bandsOf(cube) ?? bandsOf(properties) ?? { wavelengths: null, fwhm: null }),
  };
}

/** `choice` is ASSET or ASSET,MASK. */
export async function readGranule(path: string, choice: string = ""): Promise<Granule> {
  const [asset, mask] = choice.split(/,(.*)/s);
  const json = /^https?:/i.test(path)
    ? await (await import("../../storage/web.js")).requestJson(path)
    : parseJson(await readText(path, "libraryBytes"));
  return granuleOf(
    json,
    resolvePath(path),
    { asset, mask },
    "After its path, add #ASSET, or #ASSET,MASK or #ASSET,none.",
  );
}
