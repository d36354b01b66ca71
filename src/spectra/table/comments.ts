// The names that a table's comments give to columns that have no heading.
import { axisKind } from "./axis.js";

const DEVIATION =
  /\b(st\.?d\.?(\W?dev\w*)?|st\.? ?dev|s\.?d|deviations?|sigma|errors?|uncertaint(y|ies)|variance)\b|±|\+\/-/i;
const ORDINALS = ["first", "second", "third", "fourth", "fifth", "sixth"];
/** As in "column 3: name", "3rd column is name" and "3 = name". */
const NUMBERED =
  /(?:\bcol(?:umn)?\.? ?#?(\d{1,3}) ?[:=)-]?|(?:^|[,;] ?)\(?(\d{1,3}) ?(?:[:=)]|[.-] )) ?(?:is |holds )?(?:the )?/gi;
/** Between the names of a list, from the plainest. The last keeps a unit, and a deviation's two words, together. */
const BETWEEN_NAMES = [/\s*[,;|\t]\s*(?:and )?/, /\s{2,}/, /(?<!\b(?:standard|std\.?))\s+(?![([]|dev\b)/i];
const LONGEST_COMMENT = 1000;

function numberedNames(comments: readonly string[], width: number): string[] | null {
  const named = new Map<number, string>();
  for (const comment of comments) {
    const spelt = comment.replace(
      /\b(?:(\d)(?:st|nd|rd|th)|(\w+)) col(?:umn)?\b(?! ?\d)/gi,
      (whole, digit, word = "") => {
        const number = digit ?? ORDINALS.indexOf(word.toLowerCase()) + 1;
        return number ? `column ${number}` : whole;
      },
    );
    const parts = spelt.split(NUMBERED);
    for (let i = 1; i < parts.length; i += 3)
      named.set(Number(parts[i] ?? parts[i + 1]), parts[i + 2].replace(/[,;.\s]+$/, ""));
  }
  const first = named.has(0) ? 0 : 1;
  const names = Array.from({ length: width }, (_, i) => named.get(first + i) ?? "");
  return names.some((name) => DEVIATION.test(name)) ? names : null;
}

function listedNames(comment: string, width: number, axis: number): string[] | undefined {
  const lists = [comment, comment.replace(/^[^:=]*[:=]\s*/, ""), comment.replace(/^col(umn)?s( are)? /i, "")];
  const splits = lists.flatMap((list) => BETWEEN_NAMES.map((between) => list.split(between)));
  return splits.find((names) => names.length === width && axisKind(names[axis]));
}

/**
 * Looks into the comments only if they speak of a deviation. They then give the columns' names or, where it cannot be
 * told which column they mean, a doubt about them all.
 */
export function readComments(
  lines: readonly string[],
  width: number,
  axis: number,
): { names?: string[]; doubt?: string } {
  const comments = lines.map((line) =>
    line
      .slice(0, LONGEST_COMMENT)
      .replace(/^[#%;/!*\s]+/, "")
      .trim(),
  );
  const mention = comments.map((comment) => DEVIATION.exec(comment)?.[0]).find(Boolean);
  if (mention === undefined) return {};
  const names =
    comments.map((comment) => listedNames(comment, width, axis)).findLast(Boolean) ?? numberedNames(comments, width);
  return names ? { names } : { doubt: `the columns have no headings, and a comment speaks of "${mention}"` };
}
