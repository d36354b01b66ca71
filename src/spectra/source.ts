import { join } from "node:path";
import { InputError } from "../common/errors.js";
import { existsOnDisk, isFolder } from "../storage/location.js";
import { isAbsolutePath } from "../storage/paths.js";
import { fileStem } from "./spectrum.js";

export interface Pixel {
  readonly row: number;
  readonly column: number;
}

export type Source =
  | { readonly kind: "pixels"; readonly pixels: readonly Pixel[] }
  | { readonly kind: "file"; readonly path: string; readonly text: string | null };

const PIXELS = /^\s*pixels:/i;

/** Unlike `isFile`, it takes a pipe, and any text at all. */
function namesFile(path: string): boolean {
  return existsOnDisk(path) && !isFolder(path);
}

/** A "#" may belong to the path or to the text, so the disk decides: the longest start that names a file. */
function existingPath(source: string): string | undefined {
  const ends = [...source.matchAll(/#/g)].map((match) => match.index);
  return [source.length, ...ends.reverse()].map((end) => source.slice(0, end)).find(namesFile);
}

function parsePixels(source: string): Pixel[] {
  const pairs = source.replace(PIXELS, "").split(";");
  const given = pairs.filter((pair) => pair.trim());
  return (given.length > 0 ? given : [""]).map((pair) => {
    const match = /^\s*(\d+)\s*,\s*(\d+)\s*$/.exec(pair);
    if (match) return { row: Number(match[1]), column: Number(match[2]) };
    throw new InputError(`${source}: "${pair}" is not ROW,COL. Write whole numbers from 0, as in pixels:12,40;13,41.`);
  });
}

export function parseSource(source: string): Source {
  if (PIXELS.test(source)) return { kind: "pixels", pixels: parsePixels(source) };
  const path = existingPath(source) ?? source.replace(/#[^/\\]*$/, "");
  if (!path.trim()) throw new InputError(`The target "${source}" names no file. Give a file, or pixels:ROW,COL.`);
  return { kind: "file", path, text: source.slice(path.length + 1).trim() || null };
}

/** A setting written FILE[#TEXT]. With no FILE, the text is of the scene's own file. */
export function parseFileSetting(value: string): { path?: string; text: string | null } {
  // Where the file is missing, a "#" in the name of a folder that exists still starts no text.
  const folderEnd = [...value.matchAll(/[/\\]/g)].findLast(({ index }) => isFolder(value.slice(0, index)))?.index ?? 0;
  const path =
    existingPath(value) ?? value.slice(0, folderEnd) + value.slice(folderEnd).replace(/#(?!https?:\/\/).*$/s, "");
  return { path: path || undefined, text: value.slice(path.length + 1).trim() || null };
}

/** The same source, with a relative path taken from `folder`. */
export function sourceIn(folder: string, source: string): string {
  // Not join(folder, source), which would tidy any slashes in the #text.
  return PIXELS.test(source) || isAbsolutePath(source) ? source : join(folder, "/") + source;
}

/** It becomes part of file names, so what a file system forbids is replaced. */
function defaultName(source: Source): string {
  if (source.kind === "pixels") return "target";
  const name = source.text ?? fileStem(source.path);
  const safe = name.replace(/[<>:"/\\|?*\p{Cc}]/gu, "_").replace(/^[. ]+|[. ]+$/g, "");
  return [...safe].slice(0, 100).join("") || "target";
}

/** Splits "[NAME=]SOURCE". An "=" in the path of a file that exists, or in its #text, starts no source. */
export function splitName(text: string): { name: string | null; source: string } {
  const named = existingPath(text) === undefined ? /^([^=/\\]*)=(.*)$/s.exec(text) : null;
  return { name: named?.[1].trim() || null, source: named ? named[2] : text };
}

/** As `splitName`, with a name made of the source where none is given. */
export function parseTarget(text: string): { name: string; source: string } {
  const { name, source } = splitName(text);
  const parsed = parseSource(source);
  return { name: name ?? defaultName(parsed), source };
}

/** Splits a --reject. A target's name may hold what `splitName` takes for part of a path. */
export function splitReject(text: string, names: readonly string[]): ReturnType<typeof splitName> {
  const [name] = names.filter((each) => text.startsWith(`${each}=`)).sort((a, b) => b.length - a.length);
  return name !== undefined && !existingPath(text) ? { name, source: text.slice(name.length + 1) } : splitName(text);
}

/** By target's name: its source, or the several that it joins. */
export type Sources = Readonly<Record<string, string | readonly string[]>>;
