import { sumOf } from "../../common/numbers.js";
import type { Screened, Screening } from "../survey/screening.js";
import type { CandidatePool } from "../survey/survey.js";
import type { CompiledDetector } from "./compile.js";

/** Pixels are taken from this share of lambda, so that the next fit is unlikely to make more violators. */
const MARGIN = 0.93;

export interface SearchOutcome {
  readonly violators: number;
  /** Those that have any. */
  readonly targets: readonly number[];
  /** With the violators and their like added. */
  readonly pools: CandidatePool[];
}

/** A search of one scene for KKT violators: pixels outside the candidates, for which s = 0 is not optimal. */
export class ViolatorSearch {
  /** One for each pool that lacks some pixels, with the rules of all the targets that share it. */
  readonly screenings: Screening[] = [];
  private readonly searched: CandidatePool[] = [];
  /** For each screening, the target of each of its rules. */
  private readonly owners: number[][] = [];

  /** `pools` has each target's candidates in the scene; the files that the search makes are named from `prefix`. */
  constructor(
    compiled: readonly CompiledDetector[],
    private readonly pools: readonly CandidatePool[],
    prefix: string,
  ) {
    for (const pool of new Set(pools)) {
      const { members } = pool;
      if (!members) continue;
      const sharers = [...pools.keys()].filter((target) => pools[target] === pool);
      const rules = sharers.flatMap((target) => compiled[target].rules);
      this.owners.push(sharers.flatMap((target) => compiled[target].rules.map(() => target)));
      this.screenings.push({ rules, margin: MARGIN, members, prefix: `${prefix}-${this.searched.length}` });
      this.searched.push(pool);
    }
  }

  /** From what each worker screened. */
  outcome(byWorker: readonly (readonly Screened[])[]): SearchOutcome {
    const grown = this.searched.map((pool, i) => {
      return { ...pool, spools: [...pool.spools, ...byWorker.flatMap((screened) => screened[i]?.spool ?? [])] };
    });
    const pools = this.pools.map((pool) => grown[this.searched.indexOf(pool)] ?? pool);
    const targets = byWorker.flatMap((screened) =>
      screened.flatMap(({ rules }, i) => [...rules].map((rule) => this.owners[i][rule])),
    );
    return { violators: sumOf(byWorker.flat(), "passed"), targets, pools };
  }
}
