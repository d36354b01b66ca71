import type { Feature, Polygon } from "geojson";
import { crsFromEpsg } from "../../geo/crs/crs.js";
import { projectionOf } from "../../geo/crs/projection.js";
import { type Crs, NO_GEOREFERENCE, pixelToMap } from "../../geo/georeference.js";
import { writeCog } from "../../raster/cog/write.js";
import type { Grid } from "../../raster/grid.js";
import { writeLocalFile } from "../../storage/files.js";
import { TARGETS } from "./materials.js";
import { PLACE, type Plan, TRANSFORM } from "./plan.js";
import { type Plant, plantsInRow, swathAt } from "./plants.js";

const NAMES: readonly string[] = Object.keys(TARGETS);
const CRS: Crs = crsFromEpsg(32600 + PLACE.zone);

export function targetsCsv({ wavelengths }: Plan): string {
  const rows = wavelengths.map((nm) => [nm, ...Object.values(TARGETS).map((material) => material(nm).toFixed(5))]);
  return [["wavelength", ...NAMES], ...rows].map((row) => `${row.join(",")}\n`).join("");
}

/** 0 for the background, and a material's number from 1 wherever any of it lies. */
export async function writeTruthRaster(path: string, plan: Plan, signal?: AbortSignal): Promise<void> {
  const { width, height } = plan;
  const readRows = async (_band: number, top: number, count: number): Promise<Float32Array> => {
    const rows = new Float32Array(width * count).fill(Number.NaN);
    for (let row = 0; row < count; row++) {
      const line = rows.subarray(row * width, (row + 1) * width).fill(0, ...swathAt(top + row, width, plan.seed));
      for (const { material, column, side } of plantsInRow(plan.plants, top + row)) {
        line.fill(material + 1, column, column + side);
      }
    }
    return rows;
  };
  const grid: Grid = { width, height, bands: 1, readRows };
  const description = `planted material: ${NAMES.map((name, index) => `${index + 1} ${name}`).join(", ")}`;
  const georeference = { ...NO_GEOREFERENCE, transform: TRANSFORM, crs: CRS };
  await writeCog(path, grid, { georeference, type: "uint8", bands: [{ description }], signal });
}

export async function writeTruthFeatures(path: string, plan: Plan): Promise<void> {
  const projection = await projectionOf(CRS);
  if (!projection) throw new Error(`EPSG:${CRS.epsg} has no projection.`);
  const describe = ({ material, row, column, side, fill }: Plant): Feature<Polygon> => {
    const onMap = (right: number, down: number): [number, number] =>
      pixelToMap(TRANSFORM, column + right * side, row + down * side);
    const ring = [onMap(0, 0), onMap(0, 1), onMap(1, 1), onMap(1, 0), onMap(0, 0)];
    const [easting, northing] = onMap(0.5, 0.5).map((metres) => Number(metres.toFixed(2)));
    const degrees = ring.map((corner) => projection.toWgs84(corner).map((angle) => Number(angle.toFixed(8))));
    return {
      type: "Feature",
      properties: { material: NAMES[material], class: material + 1, fill, side, row, column, easting, northing },
      geometry: { type: "Polygon", coordinates: [degrees] },
    };
  };
  const features = plan.plants.map((plant) => JSON.stringify(describe(plant)));
  await writeLocalFile(path, `{"type":"FeatureCollection","features":[\n${features.join(",\n")}\n]}\n`);
}
