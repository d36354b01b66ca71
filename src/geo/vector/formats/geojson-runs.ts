// JSON.parse would make an array of every position, at ten times the memory of its two numbers. So the positions
// are lifted out as the text streams by, and only the rest is parsed.
import type { Allowance } from "../../../common/allowance.js";
import type { Source } from "../../../storage/source.js";
import { detached, textPieces } from "../../../storage/text-pieces.js";
import { COST, type Path, PathBuilder } from "../feature.js";

/** In the remaining text, {"hsdemix:run": 3} stands for the positions of run 3 and the commas between them. */
export const RUN_KEY = "hsdemix:run";

export interface Lifted {
  readonly text: string;
  readonly runs: readonly Path[];
}

const NUMBER = String.raw`\s*(-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)\s*`;
/** A quote, an escape, or a position of two to four numbers. */
const TOKEN = new RegExp(String.raw`"|\\[^]?|\[${NUMBER},${NUMBER}(?:,${NUMBER}){0,2}\]`, "g");
const KEY = "coordinates";
/** What JSON.parse makes of a character, measured on features with many properties. */
const BYTES_A_CHARACTER = 8;

/** Nothing is kept once `allowance` is spent. A position that the end of a piece cuts in two stays in the text. */
export async function liftPositions(source: Source, allowance: Allowance): Promise<Lifted> {
  const [kept, runs, run]: [string[], Path[], PathBuilder] = [[], [], new PathBuilder()];
  let [isInString, isEscaped, isInCoordinates] = [false, false, false];
  let string = "";
  for await (const piece of textPieces(source)) {
    let [text, copied, stringStart] = ["", 0, 0];
    const endRun = (): void => {
      if (run.isEmpty) return;
      text += `{"${RUN_KEY}":${runs.length}}`;
      const path = run.finish();
      if (allowance.take(COST.path + (COST.vertex * path.length) / 2)) runs.push(path);
    };
    const tokens = new RegExp(TOKEN);
    tokens.lastIndex = Number(isEscaped);
    isEscaped = false;
    for (let match = tokens.exec(piece); match; match = tokens.exec(piece)) {
      if (match[0] === '"') {
        isInString = !isInString;
        if (isInString) [string, stringStart] = ["", tokens.lastIndex];
        else isInCoordinates = string + piece.slice(stringStart, match.index) === KEY;
      } else if (match[1] === undefined) isEscaped = match[0].length === 1;
      else if (isInCoordinates && !isInString) {
        const between = piece.slice(copied, match.index);
        if (run.isEmpty || between.trim() !== ",") {
          endRun();
          text += between;
        }
        run.add(Number(match[1]), Number(match[2]));
        copied = tokens.lastIndex;
      }
    }
    endRun();
    text += piece.slice(copied);
    if (isInString) string = (string + piece.slice(stringStart)).slice(0, KEY.length + 1);
    if (allowance.take(BYTES_A_CHARACTER * text.length)) kept.push(detached(text));
  }
  return { text: kept.join(""), runs };
}
