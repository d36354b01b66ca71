// The empirical line through a scene's panels, and what is amiss with each.
import { InputError } from "../../../common/errors.js";
import { empiricalLine, type Line, type Reference } from "../../../demix/correction/empirical-line.js";
import { meanSpectrum } from "../../../demix/correction/surfaces.js";
import { describeBands } from "../../../spectra/bands.js";
import { average, median } from "../../../spectra/statistics.js";
import type { PanelResidual } from "./correction.js";
import type { ReferencePanel } from "./read-panels.js";

/** Each is in the scene's units over all its bands, with NaN for one that is not to be corrected. */
export interface Surroundings {
  /** The darkest values, and the mean. */
  readonly floor: Float64Array;
  readonly ground: Float64Array;
  /** The correction from the scene alone, if there is one. */
  readonly rough: Line | null;
}

/** A panel is mixed if its pixels differ by this share of its contrast with the scene, beyond their noise. */
const MIXED_SPREAD = 0.15;
/** Of a mixed panel's pixels, the share that is taken for pure. */
const PURE_SHARE = 0.3;
/** A residual over this amount of reflectance, and this share of the panel's, is more than a tilted panel explains. */
const MISFIT = { amount: 0.02, share: 0.2 };
/** The rough correction is good to a factor of about two in brightness, and to a few tenths of a radian in shape. */
const UNLIKE = { factor: 4, angle: 0.45, amount: 0.03 };

/** The surface that stands for the rough correction among the panels, and the share by which it may be wrong. */
const USUAL = { reflectance: 0.25, error: 0.2 };

const finiteDot = (a: Float64Array, b: Float64Array): number =>
  a.reduce((sum, value, band) => sum + (value * b[band] || 0), 0);
const rootMeanSquare = (values: Float64Array): number => Math.sqrt(average([...values].map((value) => value * value)));
const reflectanceBy = ({ slope, intercept }: Line, radiance: Float64Array): Float64Array =>
  radiance.map((value, band) => (slope[band] > 0 ? (value - intercept[band]) / slope[band] : Number.NaN));

/** Edge pixels lie between the panel and the ground, so the purest are those farthest from the scene's mean. */
function purePixels({ pixels }: ReferencePanel, { floor, ground }: Surroundings): readonly Float64Array[] {
  const contrast = (pixel: Float64Array): Float64Array =>
    pixel.map((value, band) =>
      ground[band] > floor[band] ? (value - ground[band]) / (ground[band] - floor[band]) : 0,
    );
  const direction = contrast(meanSpectrum(pixels));
  // A panel that is much like the scene's mean has no contrast to take a share of.
  const size = Math.max(finiteDot(direction, direction), 0.1 * direction.length);
  const shares = pixels.map((pixel) => finiteDot(contrast(pixel), direction) / size);
  const usual = average(shares);
  if (Math.sqrt(average(shares.map((share) => (share - usual) ** 2))) <= MIXED_SPREAD) return pixels;
  const order = [...pixels.keys()].sort((a, b) => shares[b] - shares[a]);
  return order.slice(0, Math.ceil(PURE_SHARE * pixels.length)).map((i) => pixels[i]);
}

function isUnlike(seen: Float64Array, given: Float64Array): boolean {
  // The amount keeps a dark panel's ratios from being those of the offset's error.
  const lifted = (own: Float64Array, other: Float64Array): Float64Array =>
    own.map((value, band) => Math.max(value, 0) + UNLIKE.amount + 0 * other[band]);
  const [a, b] = [lifted(seen, given), lifted(given, seen)];
  const [aa, bb] = [finiteDot(a, a), finiteDot(b, b)];
  return (
    Math.abs(Math.log(aa / bb)) / 2 > Math.log(UNLIKE.factor) ||
    finiteDot(a, b) / Math.sqrt(aa * bb) < Math.cos(UNLIKE.angle)
  );
}

/** Where every panel is dark, as two red ones are in blue light, the scene's own correction knows the gain better. */
function steadied(plain: Line, references: readonly Reference[], rough: Line): Line {
  const scale = median(plain.slope.map((slope, band) => slope / rough.slope[band]));
  const usual: Reference = {
    radiance: rough.slope.map((slope, band) => scale * slope * USUAL.reflectance + rough.intercept[band]),
    // A band that no panel covers stays uncorrected.
    reflectance: plain.slope.map((slope) => (Number.isNaN(slope) ? slope : USUAL.reflectance)),
    error: USUAL.error,
  };
  return empiricalLine(
    [...references, usual],
    rough.intercept.map((value, band) => value || plain.intercept[band]),
  );
}

export function fitPanels(
  panels: readonly ReferencePanel[],
  surroundings: Surroundings,
): { line: Line; residuals: PanelResidual[]; warnings: string[] } {
  const { floor, rough } = surroundings;
  const pure = panels.map((panel) => purePixels(panel, surroundings));
  const references = panels.map(({ reflectance, saturated }, i): Reference => {
    const radiance = meanSpectrum(pure[i]).map((value, band) => (saturated.includes(band) ? Number.NaN : value));
    return { radiance, reflectance };
  });
  const plain = empiricalLine(
    references,
    floor.map((value, band) => rough?.intercept[band] || value),
  );
  if (!(median(plain.slope) > 0)) {
    throw new InputError(
      "--panels: the panels' radiance does not rise with their reflectance, or is saturated. Check each one's place and name.",
    );
  }
  const line = rough ? steadied(plain, references, rough) : plain;
  const residuals = references.map(({ radiance, reflectance }, i) => ({
    name: panels[i].name,
    pixels: pure[i].length,
    residual: rootMeanSquare(reflectanceBy(line, radiance).map((value, band) => value - reflectance[band])) || 0,
  }));
  const warnings = panels.flatMap(({ name, pixels, reflectance, saturated }, i) => {
    const { residual } = residuals[i];
    const faults = [];
    if (saturated.length > 0)
      faults.push(`is saturated in bands ${describeBands(saturated)}, and was not used there. Add a darker panel`);
    if (pure[i].length < pixels.length)
      faults.push(
        `is mixed with its ground, so only the purest ${pure[i].length} of its ${pixels.length} pixels were used. Mark its middle`,
      );
    if (residual > MISFIT.amount + MISFIT.share * rootMeanSquare(reflectance))
      faults.push(
        `lies ${residual.toPrecision(2)} off the line, in reflectance. It or another may be misplaced: check each one's place and name`,
      );
    else if (rough && isUnlike(reflectanceBy(rough, references[i].radiance), reflectance))
      faults.push(
        "looks unlike its spectrum, beside the rest of the scene. It may be misplaced: check its place and name",
      );
    return faults.map((fault) => `The panel "${name}" ${fault}.`);
  });
  return { line, residuals, warnings };
}
