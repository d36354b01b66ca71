// GeoPackager's process: conversions come as JSON on standard input, and their outcomes go to standard output.
import { json } from "node:stream/consumers";
import { messageOf } from "../../common/errors.js";
import { loadPeer } from "../../common/peer.js";
import type { Conversion } from "./geopackage.js";

interface Dataset {
  close(): void;
}

interface Gdal {
  readonly config: { set(key: string, value: string): void };
  open(path: string, mode: "r", driver: string): Dataset;
  vectorTranslate(destination: string, source: Dataset, flags: string[]): Dataset;
}

function convert(gdal: Gdal, { geojson, geopackage, inPixels }: Conversion): string | null {
  try {
    const source = gdal.open(geojson, "r", "GeoJSON");
    const system = inPixels ? ["-a_srs", 'LOCAL_CS["Undefined Cartesian SRS"]'] : [];
    gdal
      .vectorTranslate(geopackage, source, ["-f", "GPKG", "-nln", "detections", "-nlt", "MULTIPOLYGON", ...system])
      .close();
    source.close();
    return null;
  } catch (error) {
    return messageOf(error).replaceAll("\n", " ");
  }
}

try {
  const gdal = loadPeer<Gdal>("gdal-async", "GeoPackage");
  // A target may be named like a date.
  gdal.config.set("OGR_GEOJSON_DATE_AS_STRING", "YES");
  gdal.config.set("OGR_SQLITE_SYNCHRONOUS", "OFF");
  const conversions = (await json(process.stdin)) as Conversion[];
  process.stdout.write(`\n${JSON.stringify(conversions.map((conversion) => convert(gdal, conversion)))}`);
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
