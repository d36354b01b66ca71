import { inUtc } from "../../../outputs/stac.js";
import type { Member } from "../member.js";

/** The lines of one day's flight lie closer in time than this, and those of two days farther apart. */
const ONE_VISIT_MS = 12 * 3_600_000;
/** As in ang20150422t163638, EMIT_L2A_RFL_001_20220903T163129 and 2024-06-01_L1. */
const DATE_IN_NAME = /(?<!\d)((?:19|20)\d\d)-?(\d\d)-?(\d\d)(?:[Tt_]?([01]\d|2[0-3])([0-5]\d)([0-5]\d))?(?!\d)/;

/** When a scene saw the ground, in milliseconds. */
export interface SceneTime {
  /** Null if neither the scene nor its name tells. */
  readonly acquired: number | null;
  /** When a run first listed it. */
  readonly arrived: number;
  /** In UTC: of `acquired`, or failing that of its arrival. */
  readonly day: string;
}

function dateInName(name: string): string | null {
  const [found, year, month, day, hour = "12", minute = "00", second = "00"] = DATE_IN_NAME.exec(name) ?? [];
  return found ? inUtc(`${year}-${month}-${day}T${hour}:${minute}:${second}`) : null;
}

export function timeOf({ name, record, arrived }: Omit<Member, "globe">): SceneTime {
  const acquired = inUtc(record.scene.acquired) ?? dateInName(name);
  return {
    acquired: acquired ? Date.parse(acquired) : null,
    arrived: arrived ? Date.parse(arrived) : 0,
    day: (acquired ?? arrived ?? record.created).slice(0, 10),
  };
}

/** Whether `a` is from a later visit than `b`. Where one has no date, only an arrival on a later night tells. */
export function isLater(a: SceneTime, b: SceneTime): boolean {
  return a.acquired !== null && b.acquired !== null ? a.acquired - b.acquired > ONE_VISIT_MS : a.arrived > b.arrived;
}

export function byTime(a: SceneTime, b: SceneTime): number {
  return (a.acquired ?? a.arrived) - (b.acquired ?? b.arrived);
}
