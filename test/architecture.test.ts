// Holds the source to what docs/architecture.md says of it.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "./support/environment.js";

const SOURCE = join(ROOT, "src");
const page = readFileSync(join(ROOT, "docs/architecture.md"), "utf8");
const folders = [...page.matchAll(/^\| `(\w+)\/` /gm)].map((match) => match[1]);
const files = readdirSync(SOURCE, { recursive: true, encoding: "utf8" }).filter(
  (file) => file.includes(sep) && file.endsWith(".ts"),
);
const importsOf = (file) =>
  [...readFileSync(join(SOURCE, file), "utf8").matchAll(/(?:from |import\(|import )"([^"]+)"/g)].map(
    (match) => match[1],
  );

test("the page lists every folder", () => {
  const found = readdirSync(SOURCE, { withFileTypes: true }).filter((entry) => entry.isDirectory());
  expect(folders.toSorted()).toEqual(found.map(({ name }) => name).sort());
});

test("a folder imports only from those above it", () => {
  const place = (file) => folders.indexOf(file.split(sep)[0]);
  const downward = files.flatMap((file) =>
    importsOf(file)
      .filter((name) => name.startsWith(".") && place(join(dirname(file), name)) > place(file))
      .map((name) => `${file} imports ${name}`),
  );
  expect(downward).toEqual([]);
});
