import { InputError } from "../common/errors.js";
import type { Watcher } from "../common/progress.js";
import { quote } from "../common/words.js";
import { type MaskRule, ruleOf } from "../stages/segment/segment.js";
import { publicName } from "../storage/paths.js";
import type { RunRecord } from "./record.js";
import type { Revision } from "./redo.js";
import { redo } from "./redo.js";
import { checkSettings, kebabCase } from "./settings.js";

/** With `minPixels` alone, the threshold is chosen as it was before. Without it, the earlier one holds. */
export interface ThresholdOptions extends MaskRule, Watcher {
  /** The one target to change. The others keep their thresholds. */
  readonly target?: string;
  /** Goes back to the threshold that is chosen from the scores. */
  readonly auto?: boolean;
}

function checkRule(given: object, auto: boolean): MaskRule {
  const rule = checkSettings(given);
  const keys = Object.keys(rule);
  if ((keys.length === 0 && !auto) || keys.some((key) => !["threshold", "falseAlarmRate", "minPixels"].includes(key))) {
    throw new InputError(
      "Give --threshold, --false-alarm-rate, --auto or --min-pixels: nothing else can change without detect.",
    );
  }
  const rival = keys.find((key) => key !== "minPixels");
  if (auto && rival) throw new InputError(`Give --auto or --${kebabCase(rival)}, not both.`);
  return rule;
}

function chosenTargets(folder: string, { targets }: RunRecord, target: string | undefined): string[] {
  const names = Object.keys(targets);
  if (target === undefined) return names;
  const alike = names.includes(target) ? [target] : names.filter((name) => name.toLowerCase() === target.toLowerCase());
  if (alike.length === 1) return alike;
  throw new InputError(
    `${publicName(folder)}: it has no target ${quote(target)}. Give one of ${names.map(quote).join(", ")}.`,
  );
}

/** Redoes a finished run's masks and all that follows from them, from its score layers. The scene need not be there. */
export async function rethreshold(folder: string, options: ThresholdOptions): Promise<RunRecord> {
  const { signal, onProgress, onWarning, target, auto = false, ...given } = options;
  const change = checkRule(given, auto);
  const isChosenAnew = auto || change.threshold !== undefined || change.falseAlarmRate !== undefined;
  const changed = <T extends MaskRule>(rule: T): T =>
    isChosenAnew ? { ...rule, threshold: undefined, falseAlarmRate: undefined, ...change } : { ...rule, ...change };
  const rulesFor: Revision["rulesFor"] = (earlier) => {
    const { targets, settings } = earlier;
    const names = chosenTargets(folder, earlier, target);
    const rules = new Map(names.map((name) => [name, changed(ruleOf(targets[name].rule ?? settings))]));
    return { rules, settings: names.length === Object.keys(targets).length ? changed(settings) : settings };
  };
  return redo(folder, { rulesFor }, { signal, onProgress, onWarning });
}
