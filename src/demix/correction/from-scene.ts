// A gain and an offset for each band, from a radiance scene alone. Each of its typical surfaces k is taken to be
//
//     radiance_k = dark + gain (haze + brightness_k ((1 - cover_k) ground + cover_k canopy))
//
// where every term but the two numbers is a curve over wavelength with a Gaussian prior (priors.ts), and each surface
// also departs from the scene's ground and canopy. Absorptions that all surfaces share can only be the gain's, and how
// deep they are in the dark surfaces tells the offset. Vegetation, whose colour is known better than soil's, tells the
// slope. The posterior is found by Gauss-Newton steps. Like QUAC (Bernstein et al. 2012), it needs no model of the air.

import { apply, dot, type Matrix } from "../../compute/linalg/matrix.js";
import type { Line } from "./empirical-line.js";
import { Bins, condition, type Effect } from "./gaussian-process.js";
import {
  absorption,
  CANOPY_VARIATION,
  canopy,
  constant,
  GAIN_VARIATION,
  GROUND_VARIATION,
  ground,
  HAZE_VARIATION,
  haze,
  logSunlight,
  OTHER_VARIATION,
  type Variation,
} from "./priors.js";
import { meanSpectrum, type Surfaces } from "./surfaces.js";

const STEPS = 8;
/** The most that a step moves a logarithm. */
const LONGEST_STEP = 0.5;
/** Of a band's gain, outside the absorptions. */
const GAIN_RIPPLE = 0.025;
/** Of a surface's reflectance in one bin: a share of it, and an amount for a lit surface and for a dark one. */
const NOISE = { share: 0.004, lit: 0.0006, dark: 0.002 };
/** How far one surface departs from the scene's ground and canopy, in times their own variation. */
const OWN = { ground: { lit: 0.7, dark: 2 }, canopy: { lit: 0.6, dark: 1 } };
/** The mean and deviation of a dark surface's brightness, where the lit ones have 1 on average. */
const DARK_BRIGHTNESS = 0.15;
/** The barest surface has about no cover, and never less. Of the others little is known. */
const COVER = { barest: 0.15, usual: 0.3, spread: 0.5 };
/** Nothing in a scene tells its brightness, so lit land is given this many times the reflectance of usual ground. */
const LAND_BRIGHTNESS = 1.25;

/** The unknowns' departures from their prior means. Curves are on the bins; the last two are for each surface. */
type State = Record<"logGain" | "dark" | "haze" | "ground" | "canopy" | "brightness" | "cover", Float64Array>;
const CURVES = ["logGain", "dark", "haze", "ground", "canopy"] as const;

const middle = (values: Float64Array): number => values.toSorted()[values.length >> 1];
const shared = (): number => 1;

class SceneModel {
  private readonly bins: Bins;
  private readonly observed: readonly Float64Array[];
  private readonly litCount: number;
  private readonly means: Record<"logGain" | "haze" | "ground" | "canopy" | "absorption", Float64Array>;
  private readonly darkVariation: readonly Variation[];
  private readonly covariances: Record<(typeof CURVES)[number] | "other" | "number", Matrix>;
  private readonly state: State;

  /** It starts from dark subtraction, and a scene that is half ground and half canopy. */
  constructor(
    private readonly surfaces: Surfaces,
    wavelengths: readonly number[],
  ) {
    const bins = new Bins(wavelengths);
    this.bins = bins;
    this.observed = [...surfaces.lit, ...surfaces.dark].map((values) => bins.average(values));
    this.litCount = surfaces.lit.length;
    const [sun, hazes, grounds, canopies] = [logSunlight, haze, ground, canopy].map((curve) => bins.sample(curve));
    const land = bins.average(meanSpectrum(surfaces.lit));
    const offset = bins.average(surfaces.floor).map((floor, i) => Math.min(floor, land[i] - 0.2 * Math.abs(land[i])));
    const gain = land.map((value, i) => (2 * (value - offset[i])) / (grounds[i] + canopies[i]));
    const level = middle(gain.map((value, i) => Math.log(value) - sun[i]));
    const logGain = sun.map((value) => value + level);
    this.means = { logGain, haze: hazes, ground: grounds, canopy: canopies, absorption: bins.sample(absorption) };
    const signal = land.map((value, i) => value - offset[i]).sort()[Math.floor(0.7 * bins.count)];
    // A camera's dark level may be anything, but is nearly the same in every band.
    this.darkVariation = [constant(signal + Math.abs(middle(offset))), constant(0.02 * signal, 0.5)];
    this.covariances = {
      logGain: bins.covariance(GAIN_VARIATION),
      dark: bins.covariance(this.darkVariation),
      haze: bins.covariance(HAZE_VARIATION),
      ground: bins.covariance(GROUND_VARIATION),
      canopy: bins.covariance(CANOPY_VARIATION),
      other: bins.covariance(OTHER_VARIATION),
      number: bins.covariance([constant(1)]),
    };
    for (const [i, depth] of this.means.absorption.entries())
      this.covariances.logGain.data[i * bins.count + i] += GAIN_RIPPLE ** 2 + depth ** 2;
    this.state = {
      logGain: gain.map((value, i) => Math.log(value) - logGain[i]),
      dark: offset.map((value, i) => value - gain[i] * hazes[i]),
      haze: new Float64Array(bins.count),
      ground: new Float64Array(bins.count),
      canopy: new Float64Array(bins.count),
      brightness: Float64Array.from(this.observed, (_, k) => this.usualBrightness(k)),
      cover: Float64Array.from(this.observed, () => COVER.usual),
    };
  }

  private kind(surface: number): "lit" | "dark" {
    return surface < this.litCount ? "lit" : "dark";
  }

  private usualBrightness(surface: number): number {
    return surface < this.litCount ? 1 : DARK_BRIGHTNESS;
  }

  /**
   * The model near the present state, conditioned on the surfaces. A surface's own departures count as noise, not as
   * state: otherwise the fit gains by making all surfaces alike, and so lowers the offset without end.
   */
  private linearize(looseness: number): Posterior {
    const { state, means, covariances, observed, litCount } = this;
    const { brightness, cover } = state;
    const each = (value: (k: number, i: number) => number): Float64Array[] =>
      observed.map((values, k) => values.map((_, i) => value(k, i)));
    const gain = state.logGain.map((value, i) => Math.exp(value + means.logGain[i]));
    const [soil, leaf] = (["ground", "canopy"] as const).map((key) =>
      state[key].map((value, i) => means[key][i] * Math.exp(value)),
    );
    const ofGround = each((k, i) => gain[i] * brightness[k] * (1 - cover[k]) * soil[i]);
    const ofCanopy = each((k, i) => gain[i] * brightness[k] * cover[k] * leaf[i]);
    const light = each((k, i) => gain[i] * (means.haze[i] + state.haze[i]) + ofGround[k][i] + ofCanopy[k][i]);
    const gains = each((_, i) => gain[i]);
    const barest = cover.indexOf(Math.min(...cover.subarray(0, litCount)));
    const usualCover = (k: number): number => (k === barest ? 0 : COVER.usual);
    const commonCover = cover[barest] > 1e-3 ? COVER.barest ** 2 : 0;
    const own =
      (sizes: Record<"lit" | "dark", number>): Effect["across"] =>
      (a, b) =>
        a === b ? sizes[this.kind(a)] ** 2 : 0;
    const effects: Posterior["effects"] = {
      logGain: { covariance: covariances.logGain, across: shared, slopes: light },
      dark: { covariance: covariances.dark, across: shared, slopes: each(() => 1) },
      haze: { covariance: covariances.haze, across: shared, slopes: gains },
      ground: { covariance: covariances.ground, across: shared, slopes: ofGround },
      canopy: { covariance: covariances.canopy, across: shared, slopes: ofCanopy },
      ownGround: { covariance: covariances.ground, across: own(OWN.ground), slopes: ofGround },
      ownCanopy: { covariance: covariances.canopy, across: own(OWN.canopy), slopes: ofCanopy },
      other: { covariance: covariances.other, across: own({ lit: 1, dark: 1 }), slopes: gains },
      brightness: {
        covariance: covariances.number,
        // The lit surfaces' mean is held, or it would trade with the gain.
        across: (a, b) =>
          Math.max(a, b) < litCount ? Number(a === b) - 1 / litCount : Number(a === b) * DARK_BRIGHTNESS ** 2,
        slopes: each((k, i) => gain[i] * ((1 - cover[k]) * soil[i] + cover[k] * leaf[i])),
      },
      cover: {
        covariance: covariances.number,
        across: (a, b) => commonCover + (a === b && a !== barest ? COVER.spread ** 2 : 0),
        slopes: each((k, i) => gain[i] * brightness[k] * (leaf[i] - soil[i])),
      },
    };
    const explained = (k: number, i: number): number =>
      CURVES.reduce((sum, key) => sum + effects[key].slopes[k][i] * state[key][i], 0) +
      effects.brightness.slopes[k][i] * (brightness[k] - this.usualBrightness(k)) +
      effects.cover.slopes[k][i] * (cover[k] - usualCover(k));
    const noise = each(
      (k, i) =>
        Math.hypot(NOISE.share * (ofGround[k][i] + ofCanopy[k][i]), NOISE[this.kind(k)] * gain[i]) *
        (1 + means.absorption[i]) *
        looseness,
    );
    const residuals = each((k, i) => observed[k][i] - state.dark[i] - light[k][i] + explained(k, i));
    return { effects, usualCover, weights: condition(Object.values(effects), residuals, noise) };
  }

  private advance({ effects, usualCover, weights }: Posterior): void {
    const { state } = this;
    const mean = (key: keyof State, k: number = 0): Float64Array =>
      apply(effects[key].covariance, weights(effects[key], k));
    const goal = {
      ...Object.fromEntries(CURVES.map((key) => [key, mean(key)])),
      brightness: state.brightness.map((_, k) => this.usualBrightness(k) + mean("brightness", k)[0]),
      cover: state.cover.map((_, k) => usualCover(k) + mean("cover", k)[0]),
    } as State;
    const moves = (["logGain", "ground", "canopy"] as const).flatMap((key) => [
      ...goal[key].map((value, i) => Math.abs(value - state[key][i])),
    ]);
    const share = Math.min(1, LONGEST_STEP / Math.max(...moves));
    for (const key of Object.keys(state) as (keyof State)[])
      state[key] = state[key].map((value, i) => value + share * (goal[key][i] - value));
  }

  /** The smooth curves carry over from bins to bands. The gain does not: it is what then fits each band's radiance. */
  private onBands({ effects, weights }: Posterior): Line {
    const { bins, state, surfaces } = this;
    const { wavelengths } = bins;
    const [darks, hazes, grounds, canopies, others] = [
      this.darkVariation,
      HAZE_VARIATION,
      GROUND_VARIATION,
      CANOPY_VARIATION,
      OTHER_VARIATION,
    ].map((variations) => bins.covariance(variations, "bands"));
    const dark = apply(darks, weights(effects.dark, 0));
    const path = apply(hazes, weights(effects.haze, 0)).map((value, band) => value + haze(wavelengths[band]));
    const soil = apply(grounds, weights(effects.ground, 0)).map(
      (value, band) => Math.exp(value) * ground(wavelengths[band]),
    );
    const leaf = apply(canopies, weights(effects.canopy, 0)).map(
      (value, band) => Math.exp(value) * canopy(wavelengths[band]),
    );
    const [products, squares, land] = [0, 1, 2].map(() => new Float64Array(wavelengths.length));
    for (const [k, radiance] of surfaces.lit.entries()) {
      const ownSoil = apply(grounds, weights(effects.ownGround, k));
      const ownLeaf = apply(canopies, weights(effects.ownCanopy, k));
      const other = apply(others, weights(effects.other, k));
      for (const band of wavelengths.keys()) {
        const [bare, green] = [(1 - state.cover[k]) * soil[band], state.cover[k] * leaf[band]].map(
          (part) => part * state.brightness[k],
        );
        const reflectance = bare * (1 + ownSoil[band]) + green * (1 + ownLeaf[band]) + other[band];
        // Bare ground is the smoother, and so the better witness to the gain's details.
        const weight = 1 / ((0.01 * bare) ** 2 + (0.05 * green) ** 2 + NOISE.dark ** 2);
        products[band] += weight * (reflectance + path[band]) * (radiance[band] - dark[band]);
        squares[band] += weight * (reflectance + path[band]) ** 2;
        land[band] += reflectance / this.litCount;
      }
    }
    // Past the red edge, plants and soil are about as bright as each other.
    const plateau = wavelengths.map((nm) => (nm > 760 && nm < 1300 ? 1 : 1e-6));
    const scale = dot(plateau, land) / (LAND_BRIGHTNESS * dot(plateau, wavelengths.map(ground)));
    const gain = products.map((value, band) => value / squares[band]);
    return {
      slope: gain.map((value) => value * scale),
      intercept: dark.map((value, band) => value + gain[band] * path[band]),
    };
  }

  fit(): Line {
    for (let step = 0; ; step++) {
      // The first steps are far from the answer, where the linear model is poor.
      const posterior = this.linearize(Math.max(1, 8 / 2 ** step));
      this.advance(posterior);
      if (step === STEPS - 1) return this.onBands(posterior);
    }
  }
}

interface Posterior {
  readonly effects: Record<keyof State | "ownGround" | "ownCanopy" | "other", Effect>;
  readonly usualCover: (surface: number) => number;
  readonly weights: ReturnType<typeof condition>;
}

export function lineFromScene(surfaces: Surfaces, wavelengths: readonly number[]): Line {
  return new SceneModel(surfaces, wavelengths).fit();
}
