import { closeSync, openSync, readSync } from "node:fs";
import { StringDecoder } from "node:string_decoder";
import { openingError } from "../common/errors.js";

const PIECE_BYTES = 2 ** 15;

function open(path: string): number {
  try {
    return openSync(path, "r");
  } catch (error) {
    throw openingError(path, error);
  }
}

/** The lines of a UTF-8 file that hsdemix wrote, one in memory at a time. A last one with no line end is left out. */
export function* readLines(path: string): Generator<string> {
  const [file, piece, decoder] = [open(path), Buffer.allocUnsafe(PIECE_BYTES), new StringDecoder()];
  try {
    for (let rest = "", count = readSync(file, piece); count > 0; count = readSync(file, piece)) {
      const lines = (rest + decoder.write(piece.subarray(0, count))).split("\n");
      rest = lines.pop() as string;
      yield* lines;
    }
  } finally {
    closeSync(file);
  }
}
