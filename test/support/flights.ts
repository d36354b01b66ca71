import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

export const SIDE = 40;
const WAVELENGTHS = Array.from({ length: 24 }, (_, band) => 450 + 80 * band);
const TARP = WAVELENGTHS.map((_, band) => 0.4 + 0.25 * Math.sin(band * 1.3));

export const utm = (east = 0, north = 0) =>
  `UTM, 1, 1, ${500_000 + east}, ${5_300_000 + north}, 1, 1, 33, North, WGS-84, units=Meters`;

/**
 * Writes an ENVI scene at `folder`/`name`.hdr, and `folder`/targets.csv. `tarps` and `clouds` are squares, each
 * [column, row, side], and a tarp may add the share of each pixel that it fills.
 */
export function fly(folder: string, name: string, { tarps = [], clouds = [], date = null, map = utm() } = {}) {
  let state = [...name].reduce((sum, letter) => sum * 31 + letter.charCodeAt(0), 7) % 2147483647;
  const random = () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
  const cube = new Float32Array(SIDE * SIDE * TARP.length);
  for (let pixel = 0; pixel < SIDE * SIDE; pixel++) {
    const [x, y] = [pixel % SIDE, Math.floor(pixel / SIDE)];
    const holds = ([column, row, side]) => x >= column && x < column + side && y >= row && y < row + side;
    const tarp = tarps.find(holds);
    const [fill, light, slope] = [tarp ? (tarp[3] ?? 1) : 0, 0.15 + 0.1 * random(), 0.005 * random()];
    const spectrum = TARP.map((own, band) => fill * own + (1 - fill) * (light + slope * band) + 0.004 * random());
    cube.set(clouds.some(holds) ? spectrum.fill(-9999) : spectrum, pixel * TARP.length);
  }
  const header = {
    ...{ samples: SIDE, lines: SIDE, bands: TARP.length, "data type": 4, interleave: "bip", "byte order": 0 },
    ...{ "data ignore value": -9999, "wavelength units": "nm", wavelength: `{${WAVELENGTHS}}` },
    ...(map && { "map info": `{${map}}` }),
    ...(date && { "acquisition time": date }),
  };
  const path = join(folder, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.img`, cube);
  writeFileSync(
    `${path}.hdr`,
    `ENVI\n${Object.entries(header)
      .map((entry) => `${entry.join(" = ")}\n`)
      .join("")}`,
  );
  writeFileSync(
    join(folder, "targets.csv"),
    `wavelength,tarp\n${WAVELENGTHS.map((at, band) => `${at},${TARP[band]}\n`).join("")}`,
  );
}

export function sitesIn(folder: string, target = "tarp") {
  const { features } = JSON.parse(readFileSync(join(folder, `layers/${target}.sites.geojson`), "utf8"));
  return features.map(({ properties }) => properties).sort((a, b) => a.longitude - b.longitude);
}

/** A one-band ENVI mask on the grid of `fly`'s default, which is 1 in a square. */
export function writeCloudMask(folder: string, name: string, [column, row, side]: number[]) {
  const mask = new Uint8Array(SIDE * SIDE);
  for (let y = row; y < row + side; y++) mask.fill(1, y * SIDE + column, y * SIDE + column + side);
  writeFileSync(join(folder, `${name}.img`), mask);
  const header = `samples = ${SIDE}\nlines = ${SIDE}\nbands = 1\ndata type = 1\ninterleave = bsq\nbyte order = 0\nmap info = {${utm()}}`;
  writeFileSync(join(folder, `${name}.hdr`), `ENVI\n${header}\n`);
}
