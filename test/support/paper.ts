import { readFileSync } from "node:fs";
import { join } from "node:path";
import { python, ROOT, shared } from "./environment.js";

export const PINES = shared("scenes/indian_pines/cube.hdr");
export const PINES_TRUTH = shared("scenes/indian_pines/truth.tif");
export const towers = () => `pixels:${readFileSync(shared("scenes/indian_pines/tower_pixels.txt"), "utf8").trim()}`;

/** A part of Indian Pines around the towers, small enough for hundreds of iterations. */
export const CROP = { window: "25,0,45,40", bands: "1-70" };

const PRELUDE = `
import json, os, sys
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
import numpy as np, rasterio
sys.path.insert(0, sys.argv[3])
from reference.drpca import *
from reference import detectors
def read(path):
    return rasterio.open(path).read().astype(float)
def layer(path):
    values = read(path)
    return values.reshape(len(values), -1)
def apart(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)
folder = sys.argv[1] + "/scenes/indian_pines/"
cube = read(folder + "cube.img")[:70]
spectra = np.stack([cube[(slice(None), *map(int, p.split(",")))] for p in open(folder + "tower_pixels.txt").read().split(";")], 1)
raw = cube[:, :40, 25:70].reshape(70, -1)
M, D = raw / raw.max(), unit_columns(spectra)
given = json.loads(sys.argv[2])
`;

/** The value of the last line of Python `source`, which has the reference, CROP as `raw` and `M`, `spectra` and `D`. */
export function onCrop(source: string, given = {}) {
  const lines = source.trimEnd().split("\n");
  const program = [PRELUDE, ...lines.slice(0, -1), `print(json.dumps(${lines.at(-1)}))`].join("\n");
  return JSON.parse(python(program, shared(), JSON.stringify(given), join(ROOT, "bench")));
}

export const layerPath = (out, kind) => join(out, `t.${kind}.tif`);
