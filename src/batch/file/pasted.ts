// What a web page, a chat or a word processor adds to YAML that is copied from it.
import type { Faults } from "./faults.js";

const FENCE = /^\s*(`{3,}|~{3,})\s*[\w.-]*\s*$/;
const INVISIBLE = /[\u200b\u200e\u200f\u2060\ufeff]/g;
/** No-break, narrow and other spaces, which YAML takes for letters. */
const ODD_SPACE = /[^\S \t]/g;
/** Curly quotes around a whole key or value. */
const CURLY = /(?<=^\s*|[:,[{-]\s+|[[{,])(?:[“„]([^“”]*)[”“]|‘([^‘’]*)’)(?=\s*($|[:,\]}#]))/g;

/** Only spaces that are layout are changed: one between the words of a name may really be in that name. */
function withPlainSpaces(line: string): string {
  return line.replace(/\s+/g, (spaces: string, at: number) => {
    const isLayout = /^[:,[{-]?$/.test(line[at - 1] ?? "") || /^[:,\]}#]?$/.test(line[at + spaces.length] ?? "");
    return isLayout ? spaces.replace(ODD_SPACE, " ") : spaces;
  });
}

function withPlainQuotes(line: string): string {
  if (!/[“„‘]/.test(line) || /["']/.test(line)) return line;
  return line.replace(CURLY, (_, double, single) => `'${double ?? single}'`);
}

/** The YAML that was meant, on the same lines. */
export function unpasted(text: string, faults: Faults): string {
  const lines = text.replace(INVISIBLE, "").split("\n").map(withPlainSpaces).map(withPlainQuotes);
  const fences = [...lines.keys()].filter((i) => FENCE.test(lines[i]));
  if (fences.length >= 2) {
    const stray = lines.findIndex((line, i) => (i < fences[0] || i > fences[1]) && /^\s*[^\s#]/.test(line));
    if (stray >= 0) faults.add(stray + 1, "this is outside the Markdown fence. Keep only the YAML that is inside it.");
    faults.throwIfAny();
  }
  return lines.map((line) => (FENCE.test(line) ? "" : line)).join("\n");
}
