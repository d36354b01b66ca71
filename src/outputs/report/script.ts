import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";

const IMPORT = /^import .* from "(\.[^"]+)";\r?\n/gm;

/**
 * A compiled module and all that it imports, as one script. The modules then share a scope,
 * so their top-level names must differ, and none may be imported under another name.
 */
export function joinModules(path: string, seen: Set<string> = new Set()): string {
  if (seen.has(path)) return "";
  seen.add(path);
  const source = readFileSync(path, "utf8");
  const imported = [...source.matchAll(IMPORT)].map(([, relative]) => joinModules(join(dirname(path), relative), seen));
  return imported.join("") + source.replace(IMPORT, "").replace(/^export (\{\};)?/gm, "");
}
