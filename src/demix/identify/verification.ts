export const VERDICTS = ["confirmed", "possible", "rejected", "unchecked"] as const;
export type Verdict = (typeof VERDICTS)[number];

export const NO_MATCH = "none of these";

/** A named spectrum that was fitted to a detection's. */
export interface Match {
  readonly name: string;
  /** Whether it is the target, or another sample of the target's material. */
  readonly isTarget: boolean;
  /** How much better it explains the detection than an unknown smooth material does, in nats. */
  readonly evidence: number;
  /** The share that it explains of what sets the detection apart from its ground, from 0 to 1. */
  readonly fit: number;
  /** Its amount in the mixture, and the ground's. */
  readonly fillFraction: number;
  readonly groundFraction: number;
  /** On the verification's `positions`; kept for the best few. */
  readonly spectrum?: readonly number[];
}

/** Why a detection is, or is not, believed. Spectra are in the scene's units, with neighbouring bands averaged. */
export interface Verification {
  /** `unchecked` for an anomaly, which is only named. */
  readonly verdict: Verdict;
  /** In nats: the target's lead over the ground alone and over an unknown material, or what it trails a better rival by. */
  readonly evidence: number;
  /** A sentence that says what kept it from being confirmed; null if it is. */
  readonly reason: string | null;
  /** Whether it is another material that explains the place better. */
  readonly isRivalled: boolean;
  /** The name of the best match, or "none of these"; null where there was nothing but the target to choose from. */
  readonly bestMatch: string | null;
  /** The target's own fit, and the best of the other targets and the library, best first. */
  readonly matches: readonly Match[];
  /** The wavelengths, or failing those the band numbers, of the spectra here. */
  readonly positions: readonly number[];
  /** The mean of the detection's strongest pixels, and the median of the ground around it. */
  readonly spectrum: readonly number[];
  readonly ground: readonly number[];
}
