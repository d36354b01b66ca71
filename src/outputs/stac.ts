import { basename, extname } from "node:path";
import { extentOf } from "../common/numbers.js";
import { VERSION } from "../common/package.js";
import { cutAtAntimeridian } from "../geo/antimeridian.js";
import type { Point } from "../geo/crs/projection.js";
import type { Georeference } from "../geo/georeference.js";
import type { Globe } from "../geo/globe.js";
import type { Size } from "../geo/window.js";
import { BYTE_NODATA } from "../raster/cog/options.js";
import type { TargetStatistics } from "./layers/target-layers.js";
import { CLASS_FILE, RECORD_FILE, REPORT_FILE } from "./names.js";

const STAC_VERSION = "1.1.0";
const EXTENSIONS = [
  "https://stac-extensions.github.io/projection/v2.0.0/schema.json",
  "https://stac-extensions.github.io/raster/v1.1.0/schema.json",
];

const MEDIA_TYPES: Record<string, string> = {
  ".tif": "image/tiff; application=geotiff; profile=cloud-optimized",
  ".geojson": "application/geo+json",
  ".csv": "text/csv",
  ".gpkg": "application/geopackage+sqlite3",
  ".html": "text/html",
  ".jsonl": "application/jsonl",
  ".json": "application/json",
};

export interface ItemInput {
  readonly scene: { readonly path: string; readonly acquired: string | null };
  readonly created: string;
  readonly layers: Size & { readonly georeference: Georeference };
  readonly targets: Readonly<
    Record<string, { readonly files: Readonly<Record<string, string>>; readonly statistics: TargetStatistics }>
  >;
}

function asset(file: string, title: string, role: string, more: object = {}): [key: string, asset: object] {
  return [
    file,
    { href: `./${encodeURIComponent(file)}`, type: MEDIA_TYPES[extname(file)], title, roles: [role], ...more },
  ];
}

const BYTE_BAND = { "raster:bands": [{ data_type: "uint8", nodata: BYTE_NODATA }] };

function targetAssets(
  name: string,
  { files, statistics }: ItemInput["targets"][string],
  pixels: number,
): [string, object][] {
  const bandsOf = (kind: string): object => {
    if (kind === "mask") return BYTE_BAND;
    const known = kind === "score" || kind === "abundance" ? statistics[kind] : undefined;
    if (!known) return {};
    const { count, minimum, maximum, mean, deviation: stddev } = known;
    const figures = { ...(count > 0 && { minimum, maximum, mean, stddev }), valid_percent: (100 * count) / pixels };
    return { "raster:bands": [{ data_type: "float32", nodata: "nan", statistics: figures }] };
  };
  return Object.entries(files).map(([kind, file]) => asset(file, `${name}: ${kind}`, "data", bandsOf(kind)));
}

/** Across the antimeridian a box's west is greater than its east. */
function boundsOf(shells: readonly (readonly Point[])[]): number[] {
  const [south, north] = extentOf(shells.flat().map((point) => point[1]));
  const spans = shells.map((shell) => extentOf(shell.map((point) => point[0])));
  const eastern = spans.filter((span) => span[1] === 180).map((span) => span[0]);
  const western = spans.filter((span) => span[0] === -180).map((span) => span[1]);
  const [west, east] = [Math.min(...eastern), Math.max(...western)];
  const [least, most] = extentOf(spans.flat());
  return eastern.length > 0 && western.length > 0 && west > east
    ? [west, south, east, north]
    : [least, south, most, north];
}

async function footprint(globe: Globe | null): Promise<object> {
  if (!globe) return { geometry: null };
  const polygons = await cutAtAntimeridian([[globe.border]]);
  const geometry =
    polygons.length > 1
      ? { type: "MultiPolygon", coordinates: polygons }
      : { type: "Polygon", coordinates: polygons[0] };
  return { bbox: boundsOf(polygons.map(([shell]) => shell)), geometry };
}

/** The extension has no field for WKT 1, which ENVI headers and .prj files hold. */
const WKT2 = /^\s*(PROJ|GEOG|GEOD|BOUND|COMPOUND)CRS\b/;

function projectionFields({ width, height, georeference: { transform: t, crs } }: ItemInput["layers"]): object {
  const epsg = t && crs?.epsg;
  return {
    "proj:code": epsg ? `EPSG:${epsg}` : null,
    ...(t && !epsg && crs?.wkt && WKT2.test(crs.wkt) && { "proj:wkt2": crs.wkt }),
    "proj:shape": [height, width],
    ...(t && { "proj:transform": [t[1], t[2], t[0], t[4], t[5], t[3]] }),
  };
}

/** STAC wants UTC, and a time of day. A scene's time with no zone is taken to be in UTC. */
export function inUtc(time: string | null): string | null {
  const date = new Date(time && /T[\d:.]+$/.test(time) ? `${time}Z` : (time ?? Number.NaN));
  return Number.isNaN(date.getTime()) ? null : date.toISOString();
}

/** The STAC Item of a run, with links relative to its folder. */
export async function stacItem({ scene, created, layers, targets }: ItemInput, globe: Globe | null): Promise<object> {
  const names = Object.keys(targets);
  const acquired = inUtc(scene.acquired);
  const sceneName = basename(scene.path.replace(/\?.*/, "")).replace(/\.[^.]*$/, "");
  const undated = acquired ? "" : " The scene has no date, so datetime is when it was searched.";
  const assets = [
    ...names.flatMap((name) => targetAssets(name, targets[name], layers.width * layers.height)),
    ...(names.length > 1 ? [asset(CLASS_FILE, "Classes of all targets", "data", BYTE_BAND)] : []),
    asset(REPORT_FILE, "Report", "overview"),
    asset(RECORD_FILE, "Record of the run", "metadata"),
  ];
  return {
    type: "Feature",
    stac_version: STAC_VERSION,
    stac_extensions: EXTENSIONS,
    id: `${sceneName.replace(/[^\w.-]+/g, "_")}-hsdemix`,
    ...(await footprint(globe)),
    properties: {
      title: `${names.join(", ")} in ${sceneName}`,
      description: `Target detection by hsdemix ${VERSION}.${undated}`,
      datetime: acquired ?? created,
      created,
      ...projectionFields(layers),
    },
    links: [],
    assets: Object.fromEntries(assets),
  };
}
