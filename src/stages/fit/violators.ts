import type { Screened, Screening } from "../survey/screening.js";
import type { CandidatePool } from "../survey/survey.js";
import type { CompiledDetector } from "./compile.js";

/** Pixels are taken from this share of lambda, so that the next fit is unlikely to make more violators. */
const MARGIN = 0.93;

/** A search of one scene for KKT violators: pixels outside the candidates, for which s = 0 is not optimal. */
export class ViolatorSearch {
  /** One for each pool that lacks some pixels, with the rules of all the targets that share it. */
  readonly screenings: Screening[] = [];
  private readonly searched: CandidatePool[] = [];

  /** `pools` has each target's candidates in the scene; the files that the search makes are named from `prefix`. */
  constructor(
    compiled: readonly CompiledDetector[],
    private readonly pools: readonly CandidatePool[],
    prefix: string,
  ) {
    for (const pool of new Set(pools)) {
      const { members } = pool;
      if (!members) continue;
      const rules = compiled.flatMap((detector, i) => (pools[i] === pool ? detector.rules : []));
      this.screenings.push({ rules, margin: MARGIN, members, prefix: `${prefix}-${this.searched.length}` });
      this.searched.push(pool);
    }
  }

  /** From what each worker screened: how many violators there were, and the pools with them and their like added. */
  outcome(byWorker: readonly (readonly Screened[])[]): { violators: number; pools: CandidatePool[] } {
    const grown = this.searched.map((pool, i) => {
      return { ...pool, spools: [...pool.spools, ...byWorker.flatMap((screened) => screened[i]?.spool ?? [])] };
    });
    const pools = this.pools.map((pool) => grown[this.searched.indexOf(pool)] ?? pool);
    return { violators: byWorker.flat().reduce((sum, { passed }) => sum + passed, 0), pools };
  }
}
