import { Binner } from "../../compute/kernels/cloud.js";
import type { Preprocessing } from "../../compute/kernels/pack.js";
import { type Matrix, zeros } from "../../compute/linalg/matrix.js";
import { type Bins, binning, binsOf } from "../../demix/identify/bins.js";
import { type Mismatch, USUAL_MISMATCH } from "../../demix/identify/hypotheses.js";
import { PixelCloud, type Scatter } from "../../demix/identify/scatter.js";
import { BandMapping } from "../../engine/band-mapping.js";
import { KEPT_PIXELS } from "../../engine/panel-spool.js";
import type { Prepared } from "../prepare/prepare.js";
import type { PreparedTarget } from "../prepare/targets.js";

/** Enough for a covariance of 64 bins. A smaller scene's sample is taken whole, so that its verdicts depend on no draw. */
const SAMPLE = { pixels: 4000, wholeScene: 12_000 };

/** After a correction from the scene alone, whose gain is off by a tenth or two, and its offset by about 0.01. */
const ROUGH_MISMATCH: Mismatch = { ...USUAL_MISMATCH, tilt: 0.2, ripple: 0.012, haze: 0.07 };

/** The ground of a scene, on the bins of one set of bands. */
export interface Backdrop {
  readonly bins: Bins;
  readonly scatter: Scatter;
}

export interface VerifierTarget extends Pick<PreparedTarget, "name" | "bands" | "spectra"> {
  readonly fromScene?: boolean;
  /** Other names of its material, by which a library may know it. */
  readonly aliases: readonly string[];
  /** Its place among the verifier's. */
  readonly backdrop: number;
}

/** All that verifying needs beside the scene and the libraries. Plain data: a run keeps it for a later threshold. */
export interface Verifier {
  readonly preprocessing: Preprocessing;
  readonly mismatch: Mismatch;
  readonly backdrops: readonly Backdrop[];
  readonly targets: readonly VerifierTarget[];
}

/** The rows that take a panel's pixels to bins, in the scene's units. */
export function binningOfPanels(bins: Bins, preprocessing: Preprocessing): Matrix {
  const { bands } = preprocessing;
  return new BandMapping(preprocessing, bands, new Float64Array(bands.length)).toPanel(binning(bins, bands));
}

/** The pilot sample on the bins of some of its bands. */
export class BinnedSample {
  readonly bins: Bins;
  readonly cloud: PixelCloud;
  /** How many the sample stands for. */
  readonly scenePixels: number;
  private trimmed?: Backdrop;

  constructor({ region, pilot }: Prepared, bands: readonly number[]) {
    const { info } = region.scene;
    this.bins = binsOf(bands, info.bands, info.wavelengths);
    const step =
      pilot.scenePixels <= SAMPLE.wholeScene ? 1 : Math.ceil((pilot.panels.length * KEPT_PIXELS) / SAMPLE.pixels);
    const binner = new Binner(this.bins.groups, region.reading.preprocessing);
    const pixels = zeros(
      pilot.panels.reduce((sum, { count }) => sum + Math.ceil(count / step), 0),
      this.bins.groups.length,
    );
    let row = 0;
    for (const panel of pilot.panels) row = binner.bin(panel, step, pixels, row);
    this.cloud = new PixelCloud(pixels);
    this.scenePixels = pilot.scenePixels;
  }

  get backdrop(): Backdrop {
    this.trimmed ??= { bins: this.bins, scatter: this.cloud.trimmedScatter() };
    return this.trimmed;
  }
}

/** One for each target. Those on the same bands share theirs. */
export function binnedSamples(prepared: Prepared, targets: readonly Pick<PreparedTarget, "bands">[]): BinnedSample[] {
  const byBands = new Map<string, BinnedSample>();
  return targets.map(({ bands }) => {
    const sample = byBands.get(bands.join()) ?? new BinnedSample(prepared, bands);
    byBands.set(bands.join(), sample);
    return sample;
  });
}

/** `backdrops` has one for each target. */
export function verifierOf(
  { region, correction }: Prepared,
  targets: readonly Omit<VerifierTarget, "backdrop">[],
  backdrops: readonly Backdrop[],
): Verifier {
  const distinct = [...new Set(backdrops)];
  return {
    preprocessing: region.reading.preprocessing,
    mismatch: correction?.method === "scene" ? ROUGH_MISMATCH : USUAL_MISMATCH,
    backdrops: distinct,
    targets: targets.map(({ name, bands, spectra, fromScene, aliases }, i) => {
      return { name, bands, spectra, fromScene, aliases, backdrop: distinct.indexOf(backdrops[i]) };
    }),
  };
}
