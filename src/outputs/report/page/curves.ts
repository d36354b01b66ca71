// The lines of the spectrum's plot, in each of its views.
import { roundStep, type Series } from "../../plot.js";
import { LONGEST_NAME, shortened } from "../budget.js";
import { type Check, type PackedSpectrum, type Scenery, sightKey } from "../data.js";
import { removeContinuum } from "./continuum.js";
import { unpack } from "./decode.js";
import type { State } from "./state.js";

/** How many times higher than the spectra in question their surroundings' may reach. */
const MOST_EXCESS = 1.5;
/** Below this fill, taking the ground out would leave only noise. */
const LEAST_FILL = 0.01;
const RIVAL_COLOURS = ["var(--rival-1)", "var(--rival-2)", "var(--rival-3)"];

export interface Curve extends Series {
  readonly name: string;
  readonly x: readonly number[];
  readonly y: readonly number[];
}

export function finiteValues(curves: readonly Curve[]): number[] {
  return curves.flatMap(({ y }) => y).filter(Number.isFinite);
}

/** Bright surroundings would squash a dark target's spectrum against the axis, so they are drawn smaller, and say so. */
function fittedUnder(curve: Curve, others: readonly Curve[]): Curve {
  const excess = Math.max(...finiteValues([curve])) / Math.max(0, ...finiteValues(others));
  if (!(excess > MOST_EXCESS && Number.isFinite(excess))) return curve;
  const divisor = roundStep(excess);
  return { ...curve, name: `${curve.name} ÷ ${divisor}`, y: curve.y.map((value) => value / divisor) };
}

/** The peak pixel and the target, against the ground around the place or, where that is not known, the scene's mean. */
export function measuredCurves(scenery: Scenery, { target, place }: State): Curve[] {
  const curve = (spectrum: PackedSpectrum | null | undefined, look: Omit<Curve, "x" | "y">): Curve[] =>
    spectrum ? [{ ...look, x: scenery.axis.positions, y: unpack(spectrum) }] : [];
  const wanted = scenery.targets.find(({ name }) => name === shortened(target.name, LONGEST_NAME));
  const subjects = [
    ...curve(place && scenery.sights[sightKey(place)]?.spectrum, { name: "peak pixel", colour: "var(--place)" }),
    ...curve(wanted?.spectrum, { name: "target", colour: "var(--target)", style: "wide" }),
  ];
  const around = place?.check?.spectra;
  const surroundings = around
    ? { name: "ground around it", x: unpack(around.positions), y: unpack(around.ground) }
    : { name: "scene mean", x: scenery.axis.positions, y: unpack(scenery.background) };
  return [...subjects, fittedUnder({ ...surroundings, colour: "var(--quiet)", style: "dashed" }, subjects)];
}

/** The factor that brings `values` closest to `wanted`, by least squares. */
function closestScale(values: readonly number[], wanted: readonly number[]): number {
  const shared = [...values.keys()].filter((i) => Number.isFinite(values[i] + wanted[i]));
  const dot = (other: readonly number[]): number => shared.reduce((sum, i) => sum + values[i] * other[i], 0);
  return dot(wanted) / dot(values);
}

/**
 * The place less the share of ground that its best match leaves; then each match, scaled to lie over it.
 * Null where there are no spectra, or no match has a share.
 */
export function unmixedCurves({ matches, spectra }: Check): Curve[] | null {
  const [best] = matches;
  if (!spectra || !best || !(best.fillFraction >= LEAST_FILL)) return null;
  const [x, ground] = [unpack(spectra.positions), unpack(spectra.ground)];
  const own = unpack(spectra.place).map((value, i) => value - best.groundFraction * ground[i]);
  const rivals = matches.filter(({ isTarget }) => !isTarget);
  const candidates = matches.flatMap((match, i): Curve[] => {
    const packed = spectra.matches[i];
    if (!packed) return [];
    const values = unpack(packed);
    const scale = closestScale(values, own);
    // With no target, the best match is what the eye should go to.
    const isNamed = i === 0 && rivals.length === matches.length;
    const look = match.isTarget
      ? ({ colour: "var(--target)", style: "wide" } as const)
      : ({
          colour: RIVAL_COLOURS[rivals.indexOf(match) % RIVAL_COLOURS.length],
          style: isNamed ? "wide" : "dashed",
        } as const);
    const name = `${match.name}: ${Math.round(100 * match.fit)}%`;
    return [{ ...look, name, x, y: values.map((value) => value * (scale > 0 ? scale : 1)) }];
  });
  return [{ name: "this place", colour: "var(--place)", x, y: own }, ...candidates];
}

export function withoutContinuum(curve: Curve): Curve {
  return { ...curve, y: removeContinuum(curve.x, curve.y) };
}
