import { distance } from "fastest-levenshtein";
import * as v from "valibot";
import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit, type YAMLError } from "yaml";
import { messageOf } from "../../common/errors.js";
import type { Faults } from "./faults.js";
import { KEYS, type Key, PIPELINE_VERSION, REQUIRED_KEYS, takesList } from "./keys.js";
import { unpasted } from "./pasted.js";

/** A known key with a good value. */
export interface Entry {
  readonly value: unknown;
  readonly line: number;
  /** The line of each item of a list, or of each name of a map. */
  readonly itemLines: ReadonlyMap<string, number>;
}

const QUOTE_GLOB = 'Put a glob that starts with * or ! in quotes, as in "*.hdr".';
const SOURCE_KEYS: readonly string[] = ["targets", "reject", "library"];

function suggestion(word: string, choices: Iterable<string>): string | null {
  const plain = (text: string): string => text.toLowerCase().replace(/[-_ ]/g, "");
  const ranked = [...choices].map((choice) => ({ choice, edits: distance(plain(word), plain(choice)) }));
  const [best] = ranked.sort((a, b) => a.edits - b.edits);
  if (best.edits <= Math.max(2, word.length / 3)) return `Did you mean "${best.choice}"?`;
  const longer = ranked.find(({ choice }) => choice.startsWith(word) || word.startsWith(choice));
  return longer ? `Did you mean "${longer.choice}"?` : null;
}

function describeSyntax({ code, message }: YAMLError): string {
  if (code === "MULTIPLE_DOCS") return "a second document starts here. Keep one pipeline in a file.";
  if (code === "DUPLICATE_KEY") return "this key is given twice. Keep one.";
  return `${message}.${code === "TAG_RESOLVE_FAILED" ? ` ${QUOTE_GLOB}` : ""}`;
}

function describeValue(name: string, { schema, expected }: Key, value: unknown): string {
  const got = value === null ? "nothing" : typeof value === "number" ? value : JSON.stringify(value);
  const fault = `${name}: expected ${expected}, got ${got}.`;
  if (schema.type === "picklist" && typeof value === "string") {
    return `${fault} ${suggestion(value, (schema as v.PicklistSchema<string[], undefined>).options) ?? ""}`.trim();
  }
  return SOURCE_KEYS.includes(name) && /pixels:/.test(String(got))
    ? `${fault} Put pixels: and its list in quotes.`
    : fault;
}

function asList(key: Key, value: unknown): unknown {
  if (!takesList(key) || typeof value !== "string") return value;
  return key.kind === "list" ? value.split(",").map((item) => item.trim()) : [value];
}

/** Spellings that YAML accepts, and reads as something else than was meant. */
function findTraps(document: Document, text: string, lineOf: (node: unknown) => number, faults: Faults): void {
  visit(document, {
    Alias(_, alias): void {
      if (!alias.resolve(document)) faults.add(lineOf(alias), `*${alias.source} names no anchor. ${QUOTE_GLOB}`);
    },
  });
  for (const name of SOURCE_KEYS) {
    const sources = document.get(name, true);
    if (!isNode(sources)) continue;
    visit(sources, {
      Scalar(role, scalar): void {
        const lost = /^[ \t]+#([^\s#].*)/.exec(text.slice(scalar.range?.[1]))?.[1];
        if (role === "key" || scalar.type !== "PLAIN" || !lost || String(scalar.value).includes("#")) return;
        const remedy = "To choose spectra, drop the space before the #; for a comment, add one after it.";
        faults.add(lineOf(scalar), `${name}: YAML reads " #${lost}" as a comment. ${remedy}`);
      },
    });
  }
}

function parse(text: string, faults: Faults): { document: Document; lineOf: (node: unknown) => number } {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, prettyErrors: false, merge: true, logLevel: "error" });
  const lineOf = (node: unknown): number => (isNode(node) && node.range ? lineCounter.linePos(node.range[0]).line : 1);
  // What follows the first fault of syntax is mostly its echo.
  const [syntax] = [...document.errors, ...document.warnings];
  if (syntax) faults.add(lineCounter.linePos(syntax.pos[0]).line, describeSyntax(syntax));
  else findTraps(document, text, lineOf, faults);
  faults.throwIfAny();
  const version = document.get("version");
  if (typeof version === "number" && version > PIPELINE_VERSION) {
    const fault = `version: this hsdemix reads version ${PIPELINE_VERSION}, not ${version}. Upgrade hsdemix.`;
    faults.add(lineOf(document.get("version", true)), fault);
    faults.throwIfAny();
  }
  return { document, lineOf };
}

function itemLinesOf(node: unknown, lineOf: (node: unknown) => number): Map<string, number> {
  if (isMap(node)) return new Map(node.items.map(({ key }) => [String(key), lineOf(key)]));
  return new Map(isSeq(node) ? node.items.map((item) => [String(item), lineOf(item)]) : []);
}

/** The keys of a pipeline file's text. Throws unless all are known, have good values and include the required ones. */
export function readEntries(text: string, faults: Faults): Map<string, Entry> {
  const { document, lineOf } = parse(unpasted(text, faults), faults);
  const entries = new Map<string, Entry>();
  for (const pair of isMap(document.contents) ? document.contents.items : []) {
    const name = String(isScalar(pair.key) ? pair.key.source : pair.key);
    const line = lineOf(pair.key);
    const key = KEYS.get(name);
    if (!key) {
      faults.add(
        line,
        `there is no key "${name}". ${suggestion(name, KEYS.keys()) ?? "See docs/batch.md for the keys."}`,
      );
      continue;
    }
    try {
      const written: unknown = isNode(pair.value) ? pair.value.toJS(document) : null;
      const value = asList(key, written);
      if (v.is(key.schema, value)) entries.set(name, { value, line, itemLines: itemLinesOf(pair.value, lineOf) });
      else faults.add(line, describeValue(name, key, written));
    } catch (error) {
      faults.add(line, `${name}: ${messageOf(error)}.`);
    }
  }
  for (const name of REQUIRED_KEYS.filter((required) => !document.has(required))) {
    faults.add(1, `the key "${name}" is missing. Add it, with ${KEYS.get(name)?.expected}.`);
  }
  faults.throwIfAny();
  return entries;
}
