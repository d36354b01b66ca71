// From the competing explanations of a place to a verdict on the target, and a name for what is there.
import type { Mixture } from "../../compute/kernels/place.js";
import { type Matrix, meanRow, zeros } from "../../compute/linalg/matrix.js";
import type { Hypotheses, Observation } from "./hypotheses.js";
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
export const KINSHIPS = ["same", "holds", "library", "target"] as const;
export type Kinship = (typeof KINSHIPS)[number];

export interface Material {
  readonly name: string;
  readonly spectra: Matrix;
}

/** Named spectra on the bins, one in each row. */
export interface NamedSpectra {
  readonly spectra: Matrix;
  /** For each row. The rows of a target are one material, and are fitted together. */
  readonly materials: readonly Material[];
}

/** What a target is weighed against. */
export interface References {
  readonly named: NamedSpectra;
  /** Those of each kinship, ascending. The target's own are in none. */
  readonly rows: Readonly<Record<Kinship, readonly number[]>>;
}

interface Candidate {
  readonly material: Material;
  readonly kinship: Kinship;
  readonly mixture: Mixture;
}

const byLikelihood = (a: Candidate, b: Candidate): number => b.mixture.logLikelihood - a.mixture.logLikelihood;

/** Of these rows, the few that were screened best, each name once. */
function bestFew(rows: readonly number[], screened: Float64Array, materials: readonly Material[]): number[] {
  const best: number[] = [];
  for (const row of rows) {
    let place = best.length;
    while (place > 0 && screened[row] > screened[best[place - 1]]) place--;
    if (place === SHORTLIST) continue;
    let leaving = 0;
    while (leaving < best.length && materials[best[leaving]].name !== materials[row].name) leaving++;
    if (leaving < place) continue;
    for (let at = Math.min(leaving, SHORTLIST - 1); at > place; at--) best[at] = best[at - 1];
    best[place] = row;
  }
  return best;
}

/** The best few of each kinship, as they were screened. */
function shortlist(hypotheses: Hypotheses, { named: { spectra, materials }, rows }: References): Candidate[] {
  const screened = hypotheses.screen(spectra);
  const chosen: { row: number; kinship: Kinship }[] = [];
  for (const kinship of KINSHIPS)
    for (const row of bestFew(rows[kinship], screened, materials)) chosen.push({ row, kinship });
  return chosen
    .sort((a, b) => screened[b.row] - screened[a.row] || a.row - b.row)
    .map(({ row, kinship }) => ({
      material: materials[row],
      kinship,
      mixture: hypotheses.mixture(materials[row].spectra),
    }));
}

function rounded(value: number): number {
  return Number(value.toPrecision(5));
}

/** Thousands of verifications show the same few materials, and those of one place the same spectra. */
const plots: WeakMap<object, readonly number[]> = new WeakMap();

/** To five digits of its largest value, which is what a plot needs. A matrix is plotted by its mean row. */
function plotOf(given: Matrix | Float64Array): readonly number[] {
  const known = plots.get(given);
  if (known) return known;
  const values = given instanceof Float64Array ? given : meanRow(given);
  let largest = 0;
  for (let i = 0; i < values.length; i++) largest = Math.max(largest, Math.abs(values[i]));
  const scale = 10 ** (4 - Math.floor(Math.log10(largest || 1)));
  const plot = new Array<number>(values.length);
  for (let i = 0; i < values.length; i++) plot[i] = Math.round(values[i] * scale) / scale;
  plots.set(given, plot);
  return plot;
}

function matchOf({ material, kinship, mixture }: Candidate, hypotheses: Hypotheses, isPlotted: boolean): Match {
  return {
    name: material.name,
    isTarget: kinship === "same",
    evidence: rounded(mixture.logLikelihood - hypotheses.unknown),
    fit: rounded(mixture.fit),
    fillFraction: rounded(mixture.fillFraction),
    groundFraction: rounded(mixture.groundFraction),
    spectrum: isPlotted ? plotOf(material.spectra) : undefined,
  };
}

type Ruling = Pick<Verification, "verdict" | "evidence" | "reason" | "isRivalled">;

/** `own` is the target's log likelihood, and `strict` that with no flat part. */
function rule(
  { groundAlone, unknown }: Hypotheses,
  own: number,
  strict: number,
  candidates: readonly Candidate[],
): Ruling {
  const lead = own - Math.max(groundAlone, unknown);
  const rivals: { name: string; lead: number; confirmed: number; possible: number }[] = [];
  for (const kinship of ["target", "library"] as const) {
    const rival = candidates.find((candidate) => candidate.kinship === kinship);
    const { confirmed, possible } = RIVAL_LEAD[kinship];
    if (rival) rivals.push({ name: rival.material.name, lead: own - rival.mixture.logLikelihood, confirmed, possible });
  }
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
  if (own - groundAlone < CONFIRMING_LEAD) return ruling("possible", "It differs little from the ground around it.");
  if (lead < CONFIRMING_LEAD) return ruling("possible", "Some other material could look like this.");
  return ruling("confirmed", null);
}

/** With no target, a place is only named, and its verdict is `unchecked`. */
export function judge(hypotheses: Hypotheses, target: Material | null, references: References): Verification {
  const count = KINSHIPS.reduce((sum, kinship) => sum + references.rows[kinship].length, 0);
  const own: Candidate | null = target && {
    material: target,
    kinship: "same",
    mixture: hypotheses.mixture(target.spectra),
  };
  const candidates = count > 0 ? shortlist(hypotheses, references) : [];
  if (own) candidates.unshift(own);
  const [best] = candidates.sort(byLikelihood);
  const bestLead = best ? leadOf(hypotheses, best.material) : 0;
  let bestMatch = bestLead >= NAMING_LEAD + Math.log(count + 1) ? best.material.name : NO_MATCH;
  let ruling: Ruling = { verdict: "unchecked", evidence: rounded(bestLead), reason: null, isRivalled: false };
  if (own) {
    // Another sample speaks for the target only where the target's own spectra leave it in doubt: a tarp of another
    // colour shares its name.
    const samples = candidates.filter(({ kinship }) => kinship === "same");
    const speaker = own.mixture.logLikelihood - hypotheses.unknown >= LEAST_LEAD.unknown ? samples[0] : own;
    let strict = hypotheses.strictly(own.material.spectra);
    if (speaker !== own) strict = Math.max(strict, hypotheses.strictly(speaker.material.spectra));
    ruling = rule(hypotheses, speaker.mixture.logLikelihood, strict, candidates);
    if (ruling.verdict === "confirmed") bestMatch = speaker.material.name;
  }
  const kept = candidates.filter((candidate, i) => i < MATCHES || candidate === own);
  return {
    verdict: ruling.verdict,
    evidence: ruling.evidence,
    reason: ruling.reason,
    isRivalled: ruling.isRivalled,
    bestMatch: count > 0 ? bestMatch : null,
    matches: kept.map((candidate, i) => matchOf(candidate, hypotheses, i < PLOTTED || candidate === own)),
    positions: plotOf(hypotheses.positions),
    spectrum: plotOf(hypotheses.observation.spectrum),
    ground: plotOf(hypotheses.ground),
  };
}

/** A material's lead over the ground alone and over an unknown material. */
export function leadOf(hypotheses: Hypotheses, { spectra }: Material): number {
  return hypotheses.mixture(spectra).logLikelihood - Math.max(hypotheses.groundAlone, hypotheses.unknown);
}

/** A pixel that is full of a material's mean spectrum, and free of every error. Nowhere could it lead by more. */
export function purePixel({ spectra }: Material): Observation {
  return { spectrum: meanRow(spectra), around: zeros(0, spectra.columns) };
}
