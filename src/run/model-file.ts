import * as v from "valibot";
import type { Sums } from "../demix/background/sums.js";
import type { SceneInfo } from "../raster/scene.js";
import type { Model, ModelInputs } from "../stages/fit/model.js";
import { MATRIX, type StoredFormat } from "../storage/stored-format.js";

/** What scenes must share to be summed, or scored with one model. */
export type Sensor = Pick<SceneInfo, "bands" | "wavelengths">;

export interface SurveyFile {
  readonly sensor: Sensor;
  readonly sums: Sums;
}

export interface ModelFile extends ModelInputs, Pick<Model, "fits"> {
  readonly sensor: Sensor;
}

/** Calibrations of one instrument drift by less; another instrument's bands differ by more. */
const SAME_BAND_NM = 2;

export function sensorOf({ bands, wavelengths }: Sensor): Sensor {
  return { bands, wavelengths };
}

export function isSameSensor(a: Sensor, b: Sensor): boolean {
  const [first, second] = [a.wavelengths, b.wavelengths];
  return (
    a.bands === b.bands && (!first || !second || first.every((nm, band) => Math.abs(nm - second[band]) <= SAME_BAND_NM))
  );
}

const NUMBERS = v.array(v.number());
const TEXTS = v.array(v.string());
const SENSOR = v.object({ bands: v.number(), wavelengths: v.nullable(NUMBERS) });

export const SUMS: v.GenericSchema<unknown, Sums> = v.pipe(
  v.object({
    bands: NUMBERS,
    centre: NUMBERS,
    gram: MATRIX,
    largest: v.number(),
    isCorrected: v.optional(v.boolean()),
  }),
  v.check(({ bands, centre, gram }) =>
    [centre.length + 1, gram.rows, gram.columns].every((size) => size === bands.length + 1),
  ),
);

const PREPARED_TARGET = v.pipe(
  v.object({
    name: v.string(),
    fromScene: v.optional(v.boolean(), false),
    bands: NUMBERS,
    scale: v.number(),
    spectra: MATRIX,
    atoms: v.nullable(MATRIX),
    rejected: MATRIX,
    notes: TEXTS,
    warnings: TEXTS,
  }),
  v.check(({ bands, spectra, atoms, rejected }) =>
    [spectra, atoms ?? spectra, rejected].every(({ columns }) => columns === bands.length),
  ),
);

const FIT = v.object({
  lambda: v.number(),
  cross: MATRIX,
  products: MATRIX,
  active: v.number(),
  size: v.number(),
  level: v.number(),
  objective: v.number(),
  gap: v.number(),
  sweeps: v.number(),
  converged: v.boolean(),
  dense: v.boolean(),
});

/** The method and preset are spelt out, so that a model outlives a change of the defaults. */
const SETTINGS = v.object({
  method: v.string(),
  preset: v.optional(v.string()),
  sparsity: v.optional(v.picklist(["column", "entry"])),
  lambda: v.optional(v.number()),
  nu: v.optional(v.number()),
});

/** A model is passed around, so it keeps no more of a job than it needs: no path, and no URL with a password. */
export function storedModel(sensor: Sensor, { sums, settings, targets, fits }: Omit<ModelFile, "sensor">): ModelFile {
  const plain = fits.map((fit) => fit && { ...fit, metric: undefined });
  return { sensor, sums, settings: v.parse(SETTINGS, settings), targets, fits: plain };
}

export const SURVEY_FILE: StoredFormat<SurveyFile> = {
  name: "hsdemix-survey",
  version: 1,
  schema: v.object({ sensor: SENSOR, sums: SUMS }),
};

export const MODEL_FILE: StoredFormat<ModelFile> = {
  name: "hsdemix-model",
  version: 1,
  schema: v.object({
    sensor: SENSOR,
    sums: SUMS,
    settings: SETTINGS,
    targets: v.array(PREPARED_TARGET),
    fits: v.array(v.nullable(FIT)),
  }),
};
