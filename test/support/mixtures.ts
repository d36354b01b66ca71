import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gaussian, seededRandom } from "../../src/common/random.js";
import { detect } from "../../src/run/detect.js";
import { valuesOf, writeCube } from "./rasters.js";

const BANDS = 40;

/** A smooth reflectance spectrum. */
export function material(seed) {
  const random = seededRandom(seed);
  const waves = [1, 2, 3, 5, 8].map((cycles) => ({ cycles, phase: 7 * random(), height: 0.03 + 0.04 * random() }));
  return Array.from({ length: BANDS }, (_, band) =>
    waves.reduce((sum, { cycles, phase, height }) => sum + height * Math.sin((3 * cycles * band) / BANDS + phase), 0.4),
  );
}

export const mix = (a, b, share) => a.map((value, band) => value + share * (b[band] - value));

/** Pixels that mix four materials, with noise. The first ones are given `plants`, each a spectrum and its fill. */
export function mixtures(count, plants, noise = 0.002) {
  const random = seededRandom(count);
  const [first, ...others] = [1, 2, 3, 4].map(material);
  return Array.from({ length: count }, (_, i) => {
    const ground = others.reduce((blend, other) => mix(blend, other, 0.6 * random()), first);
    return (plants[i] ? mix(ground, ...plants[i]) : ground).map((value) => value + noise * gaussian(random));
  });
}

export function writeSpectra(path, spectra) {
  const lines = spectra[0].map((_, band) => [band + 1, ...spectra.map((spectrum) => spectrum[band])]);
  writeFileSync(path, [["band", ...spectra.map((_, i) => `s${i}`)], ...lines].join("\n"));
  return path;
}

/** Runs a detector on a scene ten pixels wide, and reads its layers back. */
export async function detectIn(folder, pixels, spectra, { rejected, ...settings }) {
  const bands = pixels[0].length;
  const cube = { width: 10, height: pixels.length / 10, bands, values: Float32Array.from(pixels.flat()) };
  const name = settings.method === "rx" ? "rx" : "t";
  await detect({
    scene: writeCube(folder, cube, { interleave: "bip" }),
    targets: name === "rx" ? [] : { t: writeSpectra(join(folder, "t.csv"), spectra) },
    reject: rejected && [writeSpectra(join(folder, "r.csv"), rejected)],
    out: join(folder, "out"),
    threads: 1,
    ...settings,
  });
  const layer = async (kind) => [...(await valuesOf(join(folder, "out", `${name}.${kind}.tif`)))];
  return { score: await layer("score"), mask: await layer("mask"), layer };
}
