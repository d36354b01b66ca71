// Holds the source to what docs/architecture.md says of it.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "./support/environment.js";

const SOURCE = join(ROOT, "src");
const page = readFileSync(join(ROOT, "docs/architecture.md"), "utf8");
const folders = [...page.slice(page.indexOf("## The folders")).matchAll(/^\| `(\w+)\/` /gm)].map((match) => match[1]);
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

/** Outside storage/, only these may touch the disk themselves. */
const ON_A_DISK = {
  "common/package.ts": "reads the package's own files",
  "compute/kernels/machine.ts": "reads the package's own files",
  "outputs/report/html.ts": "reads the package's own files",
  "outputs/report/script.ts": "reads the package's own files",
  "batch/campaign/index/page.ts": "reads the package's own files",
  "common/address-space.ts": "reads the process's limits in /proc",
  "engine/budget.ts": "reads the container's limits in /sys",
  "tools/sample/write.ts": "tells a sample's files from the user's, and writes only to a disk",
};

test("only storage/ knows where bytes live", () => {
  const outside = files.map((file) => file.replaceAll(sep, "/")).filter((file) => !file.startsWith("storage/"));
  const touching = outside.filter((file) => importsOf(file).some((name) => /^(node:)?fs(\/|$)/.test(name)));
  expect(touching.sort()).toEqual(Object.keys(ON_A_DISK).sort());
  const asking = outside.filter((file) =>
    /\b(isUrl|isWeb|schemeOf|storeOf)\b/.test(readFileSync(join(SOURCE, file), "utf8")),
  );
  expect(asking).toEqual([]);
});
