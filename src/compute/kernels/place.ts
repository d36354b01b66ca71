// The arithmetic of one place's explanations, whose formulas are in c/hypotheses.c.
import { roundUp } from "../../common/numbers.js";
import type { Matrix } from "../linalg/matrix.js";
import { currentMachine } from "./machine.js";

/** As in c/least-squares.c and c/hypotheses.c. */
const [BORDER, ERRORS] = [3, 2];

/** A material's best mixture with the ground. */
export interface Mixture {
  readonly logLikelihood: number;
  /** The share that it explains of what the ground alone leaves. */
  readonly fit: number;
  readonly fillFraction: number;
  readonly groundFraction: number;
}

/** A covariance between two bins, by how many nanometres apart they are, and by whether they are one (1) or not (0). */
export type Shape = (apart: number, isSame: number) => number;

/** The parts of an error that depend on the bins alone. */
export interface ErrorShapes {
  /** Scaled by the place's spectrum, and by the scene's power. */
  readonly relative: Shape;
  readonly absolute: Shape;
  /** Of an unknown material. */
  readonly smooth: readonly Shape[];
  readonly shiftNm: number;
}

/** The median of each column. There must be a row. */
export function medianRow({ rows, columns, data }: Matrix): Float64Array {
  const median = new Float64Array(columns);
  currentMachine().kernels.median_row(data, rows, columns, median);
  return median;
}

/** Holds one place at a time, whitened by its errors. */
export class PlaceWeigher {
  private readonly nanometres: Float64Array;
  private readonly shapes: Float64Array;
  private readonly place: Float64Array;
  private readonly out: Float64Array = new Float64Array(4);

  constructor(
    nanometres: readonly number[],
    private readonly error: ErrorShapes,
  ) {
    const bins = nanometres.length;
    const width = roundUp(roundUp(bins, 4) + BORDER, 8);
    const size = roundUp(bins, 4) * width;
    const shapes = [error.relative, error.absolute, ...error.smooth];
    this.nanometres = Float64Array.from(nanometres);
    this.place = new Float64Array(ERRORS * (size + roundUp(BORDER * bins + 2, 8)));
    this.shapes = new Float64Array(shapes.length * size);
    for (const [k, shape] of shapes.entries()) {
      const matrix = this.shapes.subarray(k * size);
      for (let i = 0; i < bins; i++) {
        for (let j = 0; j <= i; j++) {
          matrix[i * width + j] = matrix[j * width + i] = shape(
            Math.abs(nanometres[i] - nanometres[j]),
            i === j ? 1 : 0,
          );
        }
      }
    }
  }

  /** Takes up the place whose spectrum is `x`, and gives two log likelihoods. `covariance` and `power` are the scene's. */
  weigh(
    x: Float64Array,
    ground: Float64Array,
    around: Matrix,
    covariance: Matrix,
    power: number,
  ): { groundAlone: number; unknown: number } {
    const { shapes, nanometres, error, place, out } = this;
    const bins = this.checked(x.length, ground.length, around.columns, covariance.rows);
    currentMachine().kernels.weigh_place(
      x,
      ground,
      bins,
      around.data,
      around.rows,
      covariance.data,
      power,
      shapes,
      error.smooth.length,
      nanometres,
      error.shiftNm,
      place,
      out,
    );
    return { groundAlone: out[0], unknown: out[1] };
  }

  /** Of one material, whose spectra are the rows. */
  mixture({ rows, columns, data }: Matrix, withFlat: boolean): Mixture {
    const { place, out } = this;
    currentMachine().kernels.mix_material(place, this.checked(columns), data, rows, Number(withFlat), out);
    return { logLikelihood: out[0], fit: out[1], fillFraction: out[2], groundFraction: out[3] };
  }

  /** For each of many spectra, nearly its `mixture`'s log likelihood, and far quicker. */
  screen({ rows, columns, data }: Matrix): Float64Array {
    const likelihoods = new Float64Array(rows);
    currentMachine().kernels.screen_spectra(this.place, this.checked(columns), data, rows, likelihoods);
    return likelihoods;
  }

  private checked(...lengths: number[]): number {
    const bins = this.nanometres.length;
    if (lengths.some((length) => length !== bins))
      throw new RangeError(`Spectra of ${lengths} values are not on ${bins} bins.`);
    return bins;
  }
}
