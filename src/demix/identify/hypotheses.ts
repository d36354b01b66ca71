// What is this spectrum x? Explanations of it compete, each a mixture with weights that are not negative:
//
//     ground       x = b g                  g is the ground around it
//     material     x = T a + b g [+ c 1]    T holds a material's spectra; a flat part allows for grain size and glare
//     unknown      x = c 1 + b g + u        u is any smooth spectrum: a Gaussian process over wavelength
//
// All share one error, a Student t whose scale is the ground's scatter plus what parts a laboratory's spectrum from an
// airborne one. That second part is scaled by x and not by the hypothesis, so one factorization serves a whole library.
// Each explanation gets a log likelihood; a difference of two is the evidence for one over the other, in nats.
// compute/kernels/c/hypotheses.c does the arithmetic, and has the error's formula.
import { type Mixture, medianRow, PlaceWeigher } from "../../compute/kernels/place.js";
import { dot, type Matrix } from "../../compute/linalg/matrix.js";
import type { Bins } from "./bins.js";
import type { Scatter } from "./scatter.js";

/** How a material's spectrum in a scene differs from the same material's in a library. Plain data. */
export interface Mismatch {
  /** Lighting and calibration, as shares of the spectrum: one that changes slowly with wavelength, and one for each band. */
  readonly tilt: number;
  readonly ripple: number;
  /** Haze that the correction left, as a share of the scene's mean brightness. */
  readonly haze: number;
  readonly shiftNm: number;
}

/** Of a scene that was corrected to reflectance with care. */
export const USUAL_MISMATCH: Mismatch = { tilt: 0.1, ripple: 0.01, haze: 0.04, shiftNm: 3 };
/** The distances in nanometres over which the tilt and the haze change. */
const [TILT_NM, HAZE_NM] = [500, 300];
/** Keeps the error invertible in a scene with no noise, as a share of its brightness. */
const LEAST_NOISE = 5e-4;
/** An unknown material's features are of either width in nanometres. */
const UNKNOWN_WIDTHS = [50, 300];

/** A place's spectrum, and those of the pixels around it, one in each row. There may be none of those. */
export interface Observation {
  readonly spectrum: Float64Array;
  readonly around: Matrix;
}

/** The explanations of one place. They last until the same `ErrorModel` explains another. */
export class Hypotheses {
  /** The median of the pixels around it; with none, the scene's mean. */
  readonly ground: Float64Array;
  /** Log likelihoods. */
  readonly groundAlone: number;
  readonly unknown: number;
  private readonly mixtures: Map<Matrix, Mixture> = new Map();
  private screened?: { readonly spectra: Matrix; readonly likelihoods: Float64Array };

  constructor(
    private readonly weigher: PlaceWeigher,
    /** The bins'. */
    readonly positions: Float64Array,
    readonly scatter: Scatter,
    readonly observation: Observation,
  ) {
    const { spectrum, around } = observation;
    const { data: mean } = scatter.mean;
    this.ground = around.rows > 0 ? medianRow(around) : mean;
    const likelihoods = weigher.weigh(spectrum, this.ground, around, scatter.covariance, dot(mean, mean) / mean.length);
    this.groundAlone = likelihoods.groundAlone;
    this.unknown = likelihoods.unknown;
  }

  /** Of one material, whose spectra are the rows. */
  mixture(spectra: Matrix): Mixture {
    const mixture = this.mixtures.get(spectra) ?? this.weigher.mixture(spectra, true);
    this.mixtures.set(spectra, mixture);
    return mixture;
  }

  /** The log likelihood of a material with no flat part, which alone could stand in for it. */
  strictly(spectra: Matrix): number {
    return this.weigher.mixture(spectra, false).logLikelihood;
  }

  /** For each of many spectra, nearly its `mixture`'s log likelihood, and far quicker. */
  screen(spectra: Matrix): Float64Array {
    if (this.screened?.spectra !== spectra) this.screened = { spectra, likelihoods: this.weigher.screen(spectra) };
    return this.screened.likelihoods;
  }
}

function gaussian(apart: number, length: number): number {
  return Math.exp(-0.5 * (apart / length) ** 2);
}

function matern(apart: number, length: number): number {
  const distance = (Math.sqrt(3) * apart) / length;
  return (1 + distance) * Math.exp(-distance);
}

/** What all the places on one set of bins share. */
export class ErrorModel {
  private readonly weigher: PlaceWeigher;
  private readonly positions: Float64Array;
  private latest?: Hypotheses;

  constructor({ positions, nanometres }: Bins, { tilt, ripple, haze, shiftNm }: Mismatch) {
    this.positions = Float64Array.from(positions);
    this.weigher = new PlaceWeigher(nanometres, {
      relative: (apart, isSame) => tilt ** 2 * gaussian(apart, TILT_NM) + ripple ** 2 * isSame,
      absolute: (apart, isSame) => haze ** 2 * gaussian(apart, HAZE_NM) + LEAST_NOISE ** 2 * isSame,
      smooth: UNKNOWN_WIDTHS.map((width) => (apart) => matern(apart, width)),
      shiftNm,
    });
  }

  /** Targets that ask in turn about one observation share its arithmetic. */
  explain(scatter: Scatter, observation: Observation): Hypotheses {
    if (this.latest?.observation !== observation || this.latest.scatter !== scatter)
      this.latest = new Hypotheses(this.weigher, this.positions, scatter, observation);
    return this.latest;
  }
}
