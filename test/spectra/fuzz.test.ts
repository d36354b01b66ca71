import { describe, expect, it } from "vitest";
import { InputError } from "../../src/common/errors.js";
import { resolveTarget } from "../../src/spectra/resolve.js";
import { scratchFolders } from "../support/environment.js";
import { fuzzTarget } from "../support/fuzz.js";
import { placed } from "../support/grids.js";
import { put, range, SPECTRUM_WRITERS, sceneOf } from "../support/spectra.js";

const newFolder = scratchFolders();
const NM = range(12, 400, 25);
const scene = sceneOf({ wavelengths: range(6, 430, 40), georeference: placed(4326, [10, 0.01, 0, 50, 0, -0.01]) });

describe("a spoiled file gives a target or an InputError", () => {
  it.each(Object.keys(SPECTRUM_WRITERS))("%s", (format) => {
    const folder = newFolder();
    return fuzzTarget(
      scene,
      folder,
      SPECTRUM_WRITERS[format](
        folder,
        NM,
        NM.map((nm) => nm / 2000),
      ),
    );
  });

  it("GeoJSON", () => {
    const ring = [
      [10.01, 49.99],
      [10.05, 49.99],
      [10.05, 49.95],
      [10.01, 49.99],
    ];
    const geometries = [
      { type: "Point", coordinates: [10.1, 49.9] },
      { type: "MultiPolygon", coordinates: [[ring]] },
      { type: "LineString", coordinates: ring },
    ];
    const features = [
      { type: "Feature", properties: { name: "a" }, geometry: { type: "GeometryCollection", geometries } },
    ];
    const crs = { type: "name", properties: { name: "EPSG:4258" } };
    const folder = newFolder();
    return fuzzTarget(
      scene,
      folder,
      `${put(folder, "marks.geojson", JSON.stringify({ type: "FeatureCollection", crs, features }))}#a`,
    );
  });

  it.each([" ", "\n", ",", '"', "1", "1,", "1 ", "(", "a (", "wavelength,", "Column 1:", "band\n"])(
    "%j many times over",
    async (piece) => {
      const path = put(newFolder(), "long.txt", `x${piece.repeat(100_000)}x\n1`);
      await expect(resolveTarget("t", path, scene)).rejects.toThrow(InputError);
    },
  );
});
