import { TOP_LEVEL } from "../data.js";
import { rgba, scoreAbove } from "./decode.js";
import { byId, make, withClass } from "./dom.js";
import { type State, scoreText, thresholdOf } from "./state.js";

type Colour = readonly [red: number, green: number, blue: number];

// Lightness rises with the score, so the order reads the same in every kind of colour vision.
// biome-ignore format: a table
const RAMPS = {
  under: [[0, 0, 6], [24, 40, 104], [64, 116, 204]],
  over: [[255, 46, 196], [255, 140, 110], [255, 236, 60]],
} satisfies Record<string, Colour[]>;

const REJECTED_GREY = "#9aa3af";

/** A colour for the pixels of rejected places, where the map shows the run's own mask: they are no part of that. */
export function rejectedColour({ target, level, layer }: State): string | null {
  const isMask = layer === "flagged" && level === target.levels.home;
  return isMask && target.places.some(({ kind }) => kind === "rejected") ? REJECTED_GREY : null;
}

/** A level's colour, with the threshold just above `threshold`. */
export function colourOf(level: number, threshold: number): Colour {
  const [ramp, share] =
    level > threshold ? [RAMPS.over, (level - threshold) / (TOP_LEVEL - threshold)] : [RAMPS.under, level / threshold];
  const along = share * (ramp.length - 1);
  const stop = Math.min(ramp.length - 2, Math.floor(along));
  const blend = (i: number): number => Math.round(ramp[stop][i] + (along - stop) * (ramp[stop + 1][i] - ramp[stop][i]));
  return [blend(0), blend(1), blend(2)];
}

/** The colour of each level on the map. */
export function paletteOf({ level: threshold, layer }: State): Uint32Array {
  const alphaUnder = layer === "scores" ? 255 : 0;
  return new Uint32Array(TOP_LEVEL + 1).map(
    (_, level) => level && rgba(...colourOf(level, threshold), level > threshold ? 255 : alphaUnder),
  );
}

/** The map's key: each ramp that is on show, between the scores at its ends. */
export function showColourKey(state: State): void {
  const { target, layer } = state;
  const ramp = (colours: readonly Colour[]): HTMLElement => {
    const bar = make("i");
    bar.style.background = `linear-gradient(90deg, ${colours.map((colour) => `rgb(${colour})`)})`;
    return bar;
  };
  const score = (level: number): string => scoreText(scoreAbove(level, target.levels), target);
  const under = layer === "scores" ? [score(0), ramp(RAMPS.under)] : [];
  byId("key").replaceChildren(
    make("span", "score"),
    ...under,
    scoreText(thresholdOf(state), target),
    ramp(RAMPS.over),
    score(TOP_LEVEL),
  );
  const grey = rejectedColour(state);
  if (grey) {
    const swatch = withClass("swatch", make("i"));
    swatch.style.background = grey;
    byId("key").append(swatch, "rejected");
  }
  byId("key").hidden = layer === "picture";
}
