import * as v from "valibot";
import { checkKnown } from "../common/arguments.js";
import { InputError, optionError } from "../common/errors.js";
import type { MethodName, PresetName } from "../demix/detectors/methods.js";
import { DEFAULT_PRESET, METHOD_NAMES, PRESET_NAMES } from "../demix/detectors/methods.js";
import { CONSTANT_REFLECTANCE, CORRECTIONS } from "../stages/prepare/correction/correction.js";
import { PARTS } from "../stages/score/scored-scene.js";

/** The settings of a job. The command's flags and a pipeline file's keys are these, in kebab-case. */
export interface Settings {
  method?: MethodName;
  preset?: PresetName;
  sparsity?: "column" | "entry";
  lambda?: number;
  nu?: number;
  solver?: "scene" | "apg";
  start?: "warm" | "cold";
  iterations?: number;
  tolerance?: number;
  decay?: number;
  /** Each as "[NAME=]SOURCE", where NAME is the one target that it is for. */
  reject?: string[];
  /** A file of marks, whose true ones join their targets and whose false ones are rejected. */
  review?: string;
  targetScale?: number;
  correct?: (typeof CORRECTIONS)[number];
  /** Marks, written as a target's are. */
  panels?: string;
  /** A file of spectra, or one reflectance such as 0.5 or "50%". */
  panelSpectra?: string | number;
  /** False leaves every detection unchecked. */
  verify?: boolean;
  /** Files of spectra, each as FILE[#text], that compete to explain each detection. */
  library?: string[];
  threshold?: number;
  falseAlarmRate?: number;
  minPixels?: number;
  write?: (typeof PARTS)[number][];
  /** Such as "1-100,120-200" or "450-1300nm". */
  bands?: string;
  nodata?: number;
  mask?: string;
  /** A vector, as FILE[#text]. */
  aoi?: string;
  /** "COL,ROW,WIDTH,HEIGHT". */
  window?: string;
  /** "WEST,SOUTH,EAST,NORTH". */
  bbox?: string;
  wavelengths?: string;
  glt?: string;
  variable?: string;
  reader?: "auto" | "gdal";
  backend?: "auto" | "native" | "wasm" | "tfjs";
  /** "COLSxROWS". */
  tile?: string;
  threads?: number;
  /** Such as "512MB". */
  memory?: string;
}

export interface Setting {
  readonly schema: v.GenericSchema;
  /** How the command line spells the value: a list has commas, a repeated flag adds to its list, and --no-NAME turns a switch off. */
  readonly kind: "text" | "path" | "number" | "list" | "repeated" | "switch";
  /** A path that may end in #TEXT, which picks a part of the file. */
  readonly picks?: boolean;
  /** For a path, the values that are written in its place and name no file. */
  readonly inline?: RegExp;
  readonly placeholder: string;
  /** What a good value is, for the error that a bad one gets. */
  readonly expected: string;
  readonly help: string;
}

function choice(choices: readonly string[], help: string): Setting {
  const expected = `one of ${choices.join(", ")}`;
  return {
    schema: v.picklist(choices),
    kind: "text",
    placeholder: "NAME",
    expected,
    help: `${choices.join(", ")}: ${help}`,
  };
}

export function number(expected: string, help: string, ...checks: v.GenericValidation<number>[]): Setting {
  return { schema: v.pipe(v.number(), ...checks), kind: "number", placeholder: "X", expected, help };
}

export function positive(help: string): Setting {
  return number("a number above 0", help, v.gtValue(0), v.maxValue(Number.MAX_VALUE));
}

function share(help: string): Setting {
  return number("a number between 0 and 1", help, v.gtValue(0), v.ltValue(1));
}

export function count(most: number, help: string): Setting {
  const checks = [v.integer(), v.minValue<number, 1>(1), v.maxValue<number, number>(most)];
  return { ...number(`a whole number from 1 to ${most}`, help, ...checks), placeholder: "N" };
}

function text(placeholder: string, pattern: RegExp, example: string, help: string): Setting {
  const expected = `${placeholder}, such as ${example}`;
  return { schema: v.pipe(v.string(), v.regex(pattern)), kind: "text", placeholder, expected, help };
}

function path(help: string): Setting {
  return { schema: v.pipe(v.string(), v.nonEmpty()), kind: "path", placeholder: "FILE", expected: "a path", help };
}

function picking(help: string): Setting {
  return { ...path(help), picks: true, placeholder: "FILE[#NAME]" };
}

export const SETTINGS: Readonly<Record<keyof Settings, Setting>> = {
  method: choice(METHOD_NAMES, "the detector (default: drpca)"),
  preset: choice(PRESET_NAMES, "drpca's normalization and score (default: adaptive)"),
  sparsity: choice(["column", "entry"], "the norm on S (default: column)"),
  lambda: positive("the weight of sparsity (default: 1% of pixels are active at S = 0)"),
  nu: positive("the weight of the residual (default: the preset's)"),
  solver: choice(["scene", "apg"], "one optimum for the scene, or Algorithm 1 on each tile (default: scene)"),
  start: choice(
    ["warm", "cold"],
    "apg starts near each tile's optimum, or from zero as in the paper (default: warm; cold given --iterations or --decay)",
  ),
  iterations: count(1_000_000, "the most iterations of apg, or sweeps of the scene solver"),
  tolerance: number("a number from 0 to 1", "the solver stops at this relative change", v.minValue(0), v.ltValue(1)),
  decay: share("the factor by which the solver lowers nu in each iteration"),
  reject: {
    schema: v.array(v.pipe(v.string(), v.nonEmpty())),
    kind: "repeated",
    placeholder: "[NAME=]SOURCE",
    expected: "a list of sources",
    help: "a material or false alarm to score low, for the target NAME or for all; may be repeated",
  },
  review: path("marks from a report: each target learns its true ones, and rejects its false ones"),
  targetScale: positive("multiplies the spectra, in place of the guess at the scene's scale"),
  verify: {
    schema: v.boolean(),
    kind: "switch",
    placeholder: "",
    expected: "true or false",
    help: "check each detection's spectrum, and drop those that fail",
  },
  library: {
    schema: v.array(v.pipe(v.string(), v.nonEmpty())),
    kind: "repeated",
    placeholder: "FILE",
    expected: "a list of files",
    help: "spectra of other materials, from which the best matches are named; may be repeated",
  },
  correct: choice(CORRECTIONS, "how radiance becomes reflectance (default: auto, if the spectra need it)"),
  panels: {
    ...path("reference surfaces in the scene, marked as examples are, for the empirical line"),
    picks: true,
    inline: /^\s*pixels:/i,
    placeholder: "MARKS",
  },
  panelSpectra: {
    ...path("the panels' reflectance, matched by name; or a constant, such as 0.5, for one grey panel"),
    schema: v.union([v.pipe(v.string(), v.nonEmpty()), v.pipe(v.number(), v.gtValue(0))]),
    expected: "a path, or a reflectance such as 0.5",
    picks: true,
    inline: CONSTANT_REFLECTANCE,
  },
  threshold: number(
    "a number",
    "mask the pixels that score above this",
    v.minValue(-Number.MAX_VALUE),
    v.maxValue(Number.MAX_VALUE),
  ),
  falseAlarmRate: { ...share("mask about this share of a background that holds no target"), placeholder: "P" },
  minPixels: count(1e9, "drop detections of fewer pixels (default: 1)"),
  write: {
    schema: v.array(v.picklist(PARTS)),
    kind: "list",
    placeholder: "PARTS",
    expected: `a list of ${PARTS.join(", ")}`,
    help: `also write any of ${PARTS.join(",")} (S, L and DS)`,
  },
  bands: text("RANGES", /\d/, "1-100,120-200 or 450-1300nm", "use only these bands: 1-100,120-200 or 450-1300nm"),
  nodata: number("a number", "the stored value that marks no-data, in place of the file's"),
  mask: picking("what to leave out (cloud, water): a vector, or the non-zero pixels of a raster, band or array"),
  aoi: picking("a vector of the area of interest: use only what is inside its polygons"),
  window: text("COL,ROW,WIDTH,HEIGHT", /^ *\d+ *(, *\d+ *){3}$/, "0,100,600,500", "use only these pixels"),
  bbox: text("WEST,SOUTH,EAST,NORTH", /^[^,]+(,[^,]+){3}$/, "11.2,48.0,11.3,48.1", "use only this area, in WGS 84"),
  wavelengths: path("band centres, for a cube that has none"),
  glt: path("a geometric lookup table, or a loc or IGM file, that places a swath on the map"),
  variable: text(
    "NAME",
    /./,
    "reflectance",
    "the array to read from an HDF5, netCDF or MATLAB file; :bsq, :bil or :bip gives its order",
  ),
  reader: choice(["auto", "gdal"], "gdal reads every format through gdal-async (default: auto)"),
  backend: choice(["auto", "native", "wasm", "tfjs"], "what multiplies (default: auto, the fastest at hand)"),
  tile: text("COLSxROWS", /^[1-9]\d{0,7}[xX][1-9]\d{0,7}$/, "600x32", "the unit of work (default: suits the file)"),
  threads: count(256, "threads that compute (default: the processors at hand)"),
  memory: text("SIZE", /^\d+(\.\d+)? ?[kKmMgG][iI]?[bB]?$/, "512MB or 2GB", "the most memory to use (default: 512MB)"),
};

const EXCLUSIVE: readonly (readonly [keyof Settings, keyof Settings])[] = [
  ["threshold", "falseAlarmRate"],
  ["window", "bbox"],
];

export function kebabCase(key: string): string {
  return key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

export function pickSettings(keys: readonly (keyof Settings)[]): Record<string, Setting> {
  return Object.fromEntries(keys.map((key) => [key, SETTINGS[key]]));
}

/** The options that are given, once each is in `known` and has a good value. */
export function checkOptions(given: object, known: Readonly<Record<string, Setting>>): object {
  const entries = Object.entries(given).filter(([, value]) => value !== undefined);
  for (const [key, value] of entries) {
    checkKnown(key, known);
    const { schema, expected } = known[key];
    if (!v.is(schema, value)) throw optionError(kebabCase(key), expected, value);
  }
  return Object.fromEntries(entries);
}

export function checkSettings(given: object): Settings {
  const settings: Settings = checkOptions(given, SETTINGS);
  for (const [a, b] of EXCLUSIVE) {
    if (a in settings && b in settings) throw new InputError(`Give --${kebabCase(a)} or --${kebabCase(b)}, not both.`);
  }
  if (settings.verify === false && settings.library?.length)
    throw new InputError("--library is used by verification, which --no-verify turns off. Leave one of them out.");
  if (settings.start && settings.solver !== "apg")
    throw new InputError("--start applies only to --solver apg. Add that, or leave --start out.");
  if (settings.start === "warm" && settings.decay !== undefined)
    throw new InputError("--decay applies only to --start cold: a warm start is at nu's floor already. Leave one out.");
  return settings;
}

/** The settings with the choice of detector spelt out, so that a record of them outlives a change of the defaults. */
export function explicit(settings: Settings): Settings {
  const { method = "drpca", preset = DEFAULT_PRESET } = settings;
  return method === "drpca" ? { ...settings, method, preset } : settings;
}
