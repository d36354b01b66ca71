import { InputError, optionError } from "../common/errors.js";
import { groupBy } from "../common/group.js";
import { checkLimit } from "../common/limits.js";
import type { Watcher } from "../common/progress.js";
import { quote } from "../common/words.js";
import { DEFAULT_PRESET, type Method, methodOf } from "../demix/detectors/methods.js";
import type { Sources } from "../spectra/source.js";
import { parseTarget, splitName, splitReject } from "../spectra/source.js";
import type { Solver } from "../stages/score/solver.js";
import { solverOf } from "../stages/score/solvers.js";
import { checkSettings, kebabCase, type Settings } from "./settings.js";

/** What to look for and how: all of a job but its scene and its folder. */
export interface JobOptions extends Settings, Watcher {
  /** Each as "[NAME=]SOURCE", or sources by name. A target joins all the sources that are given its name. */
  targets?: readonly string[] | Sources;
}

export interface Job {
  readonly settings: Settings;
  readonly method: Method;
  readonly solver: Solver;
  /** By name; none for a method that takes no target. */
  readonly sources: Sources;
  readonly watcher: Watcher;
}

const DEMIXING_ONLY = ["sparsity", "lambda", "nu", "iterations", "tolerance", "decay", "write"] as const;

/** Only sources that the user named alike are joined: two files may have one name by chance. */
function joinByName(targets: readonly string[]): [name: string, sources: string | string[]][] {
  return [...groupBy(targets, (text) => parseTarget(text).name)].map(([name, texts]) => {
    const parts = texts.map(splitName);
    if (parts.length === 1) return [name, parts[0].source];
    if (parts.every((part) => part.name !== null)) return [name, parts.map(({ source }) => source)];
    throw new InputError(
      `--target: two targets are named ${name}. Name each, as in NAME=SOURCE. Those given the same NAME are joined.`,
    );
  });
}

function namedSources(targets: NonNullable<JobOptions["targets"]>): [name: string, source: Sources[string]][] {
  const given: unknown[] = typeof targets === "object" && targets !== null ? Object.values(targets) : [null];
  const isSource = (source: unknown): boolean => typeof source === "string" && source !== "";
  const isJoined = (sources: unknown): boolean =>
    !Array.isArray(targets) && Array.isArray(sources) && sources.length > 0 && sources.every(isSource);
  if (!given.every((source) => isSource(source) || isJoined(source))) {
    throw optionError("target", "sources such as roof=library.csv", targets);
  }
  const named = Array.isArray(targets) ? joinByName(targets) : Object.entries(targets);
  checkLimit("--target", "targets", named.length);
  if (named.some(([name]) => name.trim() === "")) throw new InputError("--target: a name is blank. Name each target.");
  return named;
}

function checkRejected({ reject = [] }: Settings, names: readonly string[]): void {
  for (const { name } of reject.map((text) => splitReject(text, names))) {
    if (name === null || names.includes(name)) continue;
    const remedy = names.length > 0 ? `Give one of ${names.map(quote).join(", ")}, or no name.` : "Give no name.";
    throw new InputError(`--reject: there is no target ${quote(name)}. ${remedy}`);
  }
}

function checkCombination(settings: Settings, method: Method, solver: Solver, targets: number): void {
  const name = settings.method ?? "drpca";
  const refuse = (key: string): never => {
    const chosen = name === "drpca" ? `--preset ${settings.preset ?? DEFAULT_PRESET}` : `--method ${name}`;
    throw new InputError(`--${kebabCase(key)} does not apply to ${chosen}. Leave one of them out.`);
  };
  if (name !== "drpca" && settings.preset) refuse("preset");
  if (!method.demixes) {
    for (const key of DEMIXING_ONLY) if (settings[key] !== undefined && String(settings[key]) !== "") refuse(key);
    if (!solver.takesAnyMethod) refuse("solver");
  }
  if (settings.reject?.length && !method.takesRejected) refuse("reject");
  if (method.takesNoTarget && targets > 0) refuse("target");
  if (!method.takesNoTarget && targets === 0)
    throw new InputError("No target is given. Add one, as in --target roof=library.csv.");
}

function checkCorrection({ correct = "auto", panels, panelSpectra }: Settings): void {
  if (panels !== undefined && (correct === "scene" || correct === "none"))
    throw new InputError(`--panels does not apply to --correct ${correct}. Leave one of them out.`);
  if (panels === undefined && (correct === "panels" || panelSpectra !== undefined)) {
    const option = correct === "panels" ? "--correct panels" : "--panel-spectra";
    throw new InputError(`${option} needs --panels, which marks them in the scene. Add it.`);
  }
}

/** Makes every error that the options alone can show, before any file is touched. */
export function checkJob({ targets = [], signal, onProgress, onWarning, ...given }: JobOptions): Job {
  const settings = checkSettings(given);
  const [method, solver] = [methodOf(settings), solverOf(settings)];
  const sources = namedSources(targets);
  checkCombination(settings, method, solver, sources.length);
  checkCorrection(settings);
  checkRejected(
    settings,
    sources.map(([name]) => name),
  );
  signal?.throwIfAborted();
  return { settings, method, solver, sources: Object.fromEntries(sources), watcher: { signal, onProgress, onWarning } };
}
