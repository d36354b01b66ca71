import type { Screened, Screening } from "../survey/screening.js";
import type { CandidatePool } from "../survey/survey.js";
import type { CompiledDetector } from "./compile.js";

/** Pixels are taken from this share of lambda, so that the next fit is unlikely to make more violators. */
const MARGIN = 0.93;

/** A search of one scene for KKT violators: pixels outside the candidates, for which s = 0 is not optimal. */
export class ViolatorSearch {
  readonly screenings: Screening[] = [];
  private readonly targets: number[] = [];

  /** `pools` has each target's candidates in the scene; the files that the search makes are named from `prefix`. */
  constructor(
    compiled: readonly CompiledDetector[],
    private readonly pools: readonly CandidatePool[],
    prefix: string,
  ) {
    for (const [i, { members }] of pools.entries()) {
      if (!members) continue;
      this.targets.push(i);
      this.screenings.push({ rules: compiled[i].rules, margin: MARGIN, members, prefix: `${prefix}-${i}` });
    }
  }

  /** From what each worker screened: how many violators there were, and the pools with them and their like added. */
  outcome(byWorker: readonly (readonly Screened[])[]): { violators: number; pools: CandidatePool[] } {
    const pools = this.pools.map((pool, i) => {
      const found = byWorker.flatMap((screened) => screened[this.targets.indexOf(i)]?.spool ?? []);
      return { ...pool, spools: [...pool.spools, ...found] };
    });
    return { violators: byWorker.flat().reduce((sum, { passed }) => sum + passed, 0), pools };
  }
}
