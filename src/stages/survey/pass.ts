import type { GramSum } from "../../compute/backend.js";
import type { Matrix } from "../../compute/linalg/matrix.js";
import type { Pass } from "../../engine/pass.js";
import type { PixelReader } from "../../engine/pixel-reader.js";
import { StackedProduct } from "../../engine/stacked-product.js";
import { ruleRows, type Screened, Screener, type Screening } from "./screening.js";

/** The most pixels to add up at once: in float32; and in integers, if that will do and the backend can. */
export interface Runs {
  readonly floats: number;
  readonly integers: number | null;
  /** Whether the samples are whole numbers. */
  readonly areWhole: boolean;
}

export interface SurveySpec {
  /** Null for a read that only gathers. */
  readonly runs: Runs | null;
  readonly screenings: readonly Screening[];
}

export interface SurveyResult {
  readonly gram: Matrix | null;
  readonly largest: number;
  readonly filled: number;
  readonly screened: readonly Screened[];
}

export function startSum({ backend, shape, reading }: PixelReader, { floats, integers, areWhole }: Runs): GramSum {
  if (!integers || !backend.integerGram) return backend.gram(shape.rows, floats);
  return backend.integerGram(shape.rows, integers, areWhole ? reading.preprocessing.centre : undefined);
}

/** Adds up the sums, and gathers candidates while the pixels are at hand. */
export function surveyPass(reader: PixelReader, { runs, screenings }: SurveySpec, worker: number): Pass<SurveyResult> {
  const { backend, shape } = reader;
  const sum = runs && startSum(reader, runs);
  const bank = new StackedProduct(backend, ruleRows(screenings));
  const screeners = screenings.map((screening) => new Screener(screening, bank, shape, worker));
  return {
    tile: (window) =>
      reader.read(window, (panel, pixels) => {
        bank.apply(panel);
        for (const screener of screeners) screener.add(panel, pixels);
        sum?.add(panel);
      }),
    finish: () => ({
      gram: sum?.total() ?? null,
      largest: reader.largest,
      filled: reader.filled,
      screened: screeners.map((screener) => screener.finish()),
    }),
    dispose() {
      bank.dispose();
      for (const screener of screeners) screener.dispose();
    },
  };
}
