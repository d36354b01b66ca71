import { InputError } from "../../common/errors.js";
import { adaptive, subpixel } from "./adaptive.js";
import { maxCorrelation, maxCorrelationPinv, opPinv, rpcaPinv } from "./baselines.js";
import { ace, cem, mf, mtmf, rx, sam } from "./classical.js";
import type { DetectorFactory, DetectorSettings } from "./detector.js";
import { osp, tcimf } from "./nulling.js";
import { paper, robust } from "./presets.js";

export interface Method {
  readonly create: DetectorFactory;
  /** Whether it solves a demixing problem, and so takes the solver's settings and can write its parts. */
  readonly demixes?: boolean;
  readonly takesNoTarget?: boolean;
  readonly takesRejected?: boolean;
}

export const DEFAULT_PRESET = "adaptive" as const;

const PRESETS = {
  adaptive: { create: adaptive, demixes: true, takesRejected: true },
  robust: { create: robust, demixes: true, takesRejected: true },
  subpixel: { create: subpixel, demixes: true, takesRejected: true },
  paper: { create: paper, demixes: true, takesRejected: true },
} satisfies Record<string, Method>;

/** A row here is all that a detector needs to become a --method. */
const METHODS = {
  ace: { create: ace, takesRejected: true },
  mf: { create: mf, takesRejected: true },
  cem: { create: cem, takesRejected: true },
  sam: { create: sam, takesRejected: true },
  osp: { create: osp, takesRejected: true },
  tcimf: { create: tcimf, takesRejected: true },
  mtmf: { create: mtmf, takesRejected: true },
  rx: { create: rx, takesNoTarget: true, takesRejected: true },
  "rpca-pinv": { create: rpcaPinv, demixes: true },
  "op-pinv": { create: opPinv, demixes: true },
  "max-correlation": { create: maxCorrelation },
  "max-correlation-pinv": { create: maxCorrelationPinv },
} satisfies Record<string, Method>;

export type PresetName = keyof typeof PRESETS;
export type MethodName = "drpca" | keyof typeof METHODS;
export const PRESET_NAMES: readonly string[] = Object.keys(PRESETS);
export const METHOD_NAMES: readonly string[] = ["drpca", ...Object.keys(METHODS)];

export function methodOf({ method = "drpca", preset = DEFAULT_PRESET }: DetectorSettings): Method {
  const [presets, methods]: Readonly<Record<string, Method>>[] = [PRESETS, METHODS];
  const found = method === "drpca" ? presets[preset] : methods[method];
  if (!found) throw new InputError(`There is no method ${method} with the preset ${preset}. Upgrade hsdemix.`);
  return found;
}
