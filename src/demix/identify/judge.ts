// From the competing explanations of a place to a verdict on the target, and a name for what is there.
import { type Matrix, meanRow, pickRows } from "../../compute/linalg/matrix.js";
import { type ErrorModel, Hypotheses, type Mixture, type Observation } from "./hypotheses.js";
import { type Match, NO_MATCH, type Verification } from "./verification.js";

/** The lead in nats over the ground and over an unknown material that confirms: odds of 22,000 to one. */
export const CONFIRMING_LEAD = 10;
/** With a smaller lead over the ground alone, or trailing an unknown material by more, the target is rejected. */
const LEAST_LEAD = { ground: 1, unknown: -4 };
/**
 * Over a rival, to be confirmed and not to be rejected. A place goes to the best of the run's targets; but the best of
 * a library's many spectra may edge ahead by chance.
 */
const RIVAL_LEAD = { target: { confirmed: -1e-6, possible: -2 }, library: { confirmed: -2, possible: -4 } };
/** To be named, the best of N spectra must lead by ln N and by this much more: odds of 20 to one. */
const NAMING_LEAD = 3;
/** How many of each kind of rival are fitted exactly after screening; how many matches are kept, and with their spectra. */
const [SHORTLIST, MATCHES, PLOTTED] = [6, 5, 3];

/** What a named spectrum is to the target: another sample of it, a mixture that holds it, or something else. */
export type Kinship = "same" | "holds" | "library" | "target";

/** Named spectra on the bins, one in each row. The rows of another target share its name, and are fitted together. */
export interface References {
  readonly names: readonly string[];
  readonly kinships: readonly Kinship[];
  readonly spectra: Matrix;
}

export interface Material {
  readonly name: string;
  readonly spectra: Matrix;
}

interface Candidate extends Mixture, Material {
  readonly kinship: Kinship;
}

const byLikelihood = (a: Mixture, b: Mixture): number => b.logLikelihood - a.logLikelihood;

/** The best few of each kinship, each name once, best first. */
function shortlist(hypotheses: Hypotheses, { names, kinships, spectra }: References): Candidate[] {
  const screened = hypotheses.screen(spectra);
  const taken: Record<Kinship, Set<string>> = {
    same: new Set(),
    holds: new Set(),
    library: new Set(),
    target: new Set(),
  };
  const candidates: Candidate[] = [];
  for (const row of [...screened.keys()].sort((a, b) => screened[b] - screened[a])) {
    const [name, kinship] = [names[row], kinships[row]];
    if (taken[kinship].size === SHORTLIST || taken[kinship].has(name)) continue;
    taken[kinship].add(name);
    const rows =
      kinship === "target" ? [...names.keys()].filter((i) => names[i] === name && kinships[i] === kinship) : [row];
    const own = pickRows(spectra, rows);
    candidates.push({ name, kinship, spectra: own, ...hypotheses.mixture(own) });
  }
  return candidates.sort(byLikelihood);
}

function rounded(value: number): number {
  return Number(value.toPrecision(5));
}

/** To five digits of its largest value, which is what a plot needs. */
function roundedAll(values: ArrayLike<number>): number[] {
  const all = Array.from(values);
  const scale = 10 ** (4 - Math.floor(Math.log10(Math.max(...all.map(Math.abs)) || 1)));
  return all.map((value) => Math.round(value * scale) / scale);
}

function matchOf(candidate: Candidate, hypotheses: Hypotheses, isPlotted: boolean): Match {
  const { name, kinship, logLikelihood, fit, fillFraction, groundFraction, spectra } = candidate;
  return {
    name,
    isTarget: kinship === "same",
    evidence: rounded(logLikelihood - hypotheses.unknown),
    fit: rounded(fit),
    fillFraction: rounded(fillFraction),
    groundFraction: rounded(groundFraction),
    spectrum: isPlotted ? roundedAll(meanRow(spectra)) : undefined,
  };
}

type Ruling = Pick<Verification, "verdict" | "evidence" | "reason" | "isRivalled">;

/** `strict` is the log likelihood of the target with no flat part, which alone could stand in for it. */
function rule(
  { groundAlone, unknown }: Hypotheses,
  own: Candidate,
  strict: number,
  candidates: readonly Candidate[],
): Ruling {
  const lead = own.logLikelihood - Math.max(groundAlone, unknown);
  const rivals = (["target", "library"] as const).flatMap((kinship) => {
    const rival = candidates.find((candidate) => candidate.kinship === kinship);
    return rival ? [{ name: rival.name, lead: own.logLikelihood - rival.logLikelihood, ...RIVAL_LEAD[kinship] }] : [];
  });
  const evidence = rounded(
    Math.min(lead, ...rivals.filter((rival) => rival.lead < rival.confirmed).map((rival) => rival.lead)),
  );
  const ruling = (verdict: Ruling["verdict"], reason: string | null, isRivalled: boolean = false): Ruling => {
    return { verdict, evidence, reason, isRivalled };
  };
  const better = rivals.find((rival) => rival.lead < rival.possible);
  if (better) return ruling("rejected", `${better.name} explains it better.`, true);
  if (strict - groundAlone < LEAST_LEAD.ground) return ruling("rejected", "The ground around it explains it as well.");
  if (strict - unknown < LEAST_LEAD.unknown) return ruling("rejected", "Some other material explains it better.");
  const close = rivals.find((rival) => rival.lead < rival.confirmed);
  if (close) return ruling("possible", `${close.name} explains it a little better.`);
  if (own.logLikelihood - groundAlone < CONFIRMING_LEAD)
    return ruling("possible", "It differs little from the ground around it.");
  if (lead < CONFIRMING_LEAD) return ruling("possible", "Some other material could look like this.");
  return ruling("confirmed", null);
}

/** With no target, a place is only named, and its verdict is `unchecked`. */
export function judge(
  model: ErrorModel,
  observation: Observation,
  target: Material | null,
  references: References,
): Verification {
  const hypotheses = new Hypotheses(model, observation);
  const floor = Math.max(hypotheses.groundAlone, hypotheses.unknown);
  const others = shortlist(hypotheses, references);
  const own = target && { ...target, kinship: "same" as const, ...hypotheses.mixture(target.spectra) };
  const candidates = [...(own ? [own] : []), ...others].sort(byLikelihood);
  const [best] = candidates;
  const bestLead = best ? best.logLikelihood - floor : 0;
  let bestMatch = bestLead >= NAMING_LEAD + Math.log(references.names.length + 1) ? best.name : NO_MATCH;
  let ruling: Ruling = { verdict: "unchecked", evidence: rounded(bestLead), reason: null, isRivalled: false };
  if (own) {
    // Another sample speaks for the target only where the target's own spectra leave it in doubt: a tarp of another
    // colour shares its name.
    const samples = candidates.filter(({ kinship }) => kinship === "same");
    const speaker = own.logLikelihood - hypotheses.unknown >= LEAST_LEAD.unknown ? samples[0] : own;
    const strict = Math.max(
      ...[...new Set([own, speaker])].map(({ spectra }) => hypotheses.mixture(spectra, false).logLikelihood),
    );
    ruling = rule(hypotheses, speaker, strict, candidates);
    if (ruling.verdict === "confirmed") bestMatch = speaker.name;
  }
  const kept = candidates.filter((candidate, i) => i < MATCHES || candidate === own);
  return {
    ...ruling,
    bestMatch: references.names.length > 0 ? bestMatch : null,
    matches: kept.map((candidate, i) => matchOf(candidate, hypotheses, i < PLOTTED || candidate === own)),
    positions: roundedAll(model.bins.positions),
    spectrum: roundedAll(observation.spectrum),
    ground: roundedAll(hypotheses.ground),
  };
}

/** The most that a material could lead by: in a pixel that is full of its mean spectrum, and free of every error. */
export function greatestLead(model: ErrorModel, spectra: Matrix): number {
  const spectrum = meanRow(spectra);
  const hypotheses = new Hypotheses(model, { spectrum, around: pickRows(spectra, []) });
  return hypotheses.mixture(spectra).logLikelihood - Math.max(hypotheses.groundAlone, hypotheses.unknown);
}
