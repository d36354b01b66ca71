import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { divideBudget } from "../../src/batch/budget.js";
import { findScenes } from "../../src/batch/scenes.js";
import { inShard, parseShard, shardFile } from "../../src/batch/shard.js";
import { parseBytes } from "../../src/common/allowance.js";
import { scratchFolders } from "../support/environment.js";

const scratch = scratchFolders();

async function match(scenes: string[], files: string[], onEvent = () => {}) {
  const folder = join(scratch(), "site [1] (a)");
  for (const file of ["p.yaml", ...files]) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), "");
  }
  const targets = { roof: join(folder, "in/library.sli#roof") };
  const pipeline = {
    file: join(folder, "p.yaml"),
    scenes,
    targets,
    settings: {},
    out: join(folder, "out"),
    model: null,
  };
  return Object.fromEntries(
    (await findScenes(pipeline, { onEvent })).map(({ name, path }) => [name, relative(folder, path)]),
  );
}

test("a wide glob finds each scene once, and nothing else", async () => {
  const scenes = ["a.hdr", "a.img", "b.img.hdr", "b.img", "c_v2.1_rfl", "c_v2.1_rfl.hdr", "d.tif", "e.HDR", "e.bil.gz"];
  const others = ["d.tfw", "d.tif.aux.xml", "notes.txt", ".f.img.Xy12", "g.img.part", "library.sli", "library.hdr"];
  const files = [
    ...[...scenes, ...others].map((name) => `in/${name}`),
    "out/a/run.json",
    "out/a/classes.tif",
    "out/t.score.vrt",
    "out/a/t.background.tif",
  ];
  expect(await match(["**/*", "in/*.hdr"], files)).toEqual({
    a: "in/a.hdr",
    b: "in/b.img.hdr",
    "c_v2.1_rfl": "in/c_v2.1_rfl.hdr",
    d: "in/d.tif",
    e: "in/e.HDR",
  });
});

test("globs take braces, parents and exceptions; a plain path is taken as it is", async () => {
  const files = ["in/a.tif", "in/test_b.tif", "in/c.h5", "in/d[1].npy"];
  const patterns = ["in/../in/*.{tif,h5}", "!in/test_*", "in/d[1].npy", "in/gone.hdr"];
  expect(Object.keys(await match(patterns, files))).toEqual(["a", "c", "d[1]", "gone"]);
});

test("quicklooks, backups and a desktop's files are no scenes", async () => {
  const others = [
    "a.png",
    "a.JPG",
    "a.hdr~",
    "a.hdr.bak",
    "a.xml",
    "a.RPB",
    "a.igw",
    "a.qml",
    "Thumbs.db",
    "desktop.ini",
  ];
  const files = ["a.hdr", "a.img", "b-METADATA.XML", ...others].map((name) => `in/${name}`);
  expect(await match(["**/*"], [...files, "out/index.html"])).toEqual({
    a: "in/a.hdr",
    "b-METADATA": "in/b-METADATA.XML",
  });
});

test.each(["Flight (2024)", "Site [A-C]", "x{1}", "{a,b}", "été +1"])("%s is a folder's name", async (name) => {
  const files = ["a.tif", "b (1).tif", "c.tif"].map((file) => `${name}/${file}`);
  expect(Object.keys(await match([`${name}/*.tif`, `!${name}/c*`], files))).toEqual(["a", "b (1)"]);
  expect(Object.keys(await match([`${name}/*.tif`, `!${name}/b (1).tif`], files))).toEqual(["a", "c"]);
  expect(Object.keys(await match(["*/b (1).*"], files))).toEqual(["b (1)"]);
});

test.each([
  [["in/*", "!in/a.hdr"], { b: "in/b.hdr" }],
  [["in/*.hdr", "!in/a*.img"], { b: "in/b.hdr" }],
  [["in/*", "!in/*.hdr"], { a: "in/a.img", b: "in/b.img" }],
  [["in/*", "!in/a.png"], { a: "in/a.hdr", b: "in/b.hdr" }],
  [["in/**", "!in/old", "!gone/*"], { a: "in/a.hdr", b: "in/b.hdr" }],
])("an exception leaves out a whole scene: %j", async (patterns, expected) => {
  const files = ["a.hdr", "a.img", "a.png", "b.hdr", "b.img", "old/c.tif"].map((name) => `in/${name}`);
  expect(await match(patterns, files)).toEqual(expected);
});

test.each([[["in/a.tif", "in/a.h5"]], [["in/a.hdr", "in/a.img", "in/a.tif"]], [["in/Line.tif", "in/line.tif"]]])(
  "two scenes with one name in one folder are refused: %j",
  async (files) => {
    await expect(match(["in/**"], files)).rejects.toThrow(/ and .* have the same name/);
  },
);

test("an empty inbox is a warning, and one that is not there an error", async () => {
  const events = [];
  expect(await match(["in/*.hdr"], ["in/notes.txt"], (event) => events.push(event))).toEqual({});
  expect(events).toMatchObject([{ level: "warning", message: expect.stringContaining("No scene matches") }]);
  await expect(match(["ni/*.hdr"], ["in/a.hdr"])).rejects.toThrow(/there is no folder .*ni\./);
  await expect(match(["ni (2)/*.hdr"], ["in/a.hdr"])).rejects.toThrow(/there is no folder .*ni \(2\)\./);
  await expect(match(["in/a.hdr/*"], ["in/a.hdr"])).rejects.toThrow(/cannot list .*ENOTDIR/);
  await expect(match(["!in/b*"], ["in/a.hdr"])).rejects.toThrow(/only leaves files out/);
  await expect(match(["in"], ["in/a.hdr"])).rejects.toThrow(/is a folder. Give a glob/);
});

test("each name is in one shard, whether they are counted from 0 or from 1", () => {
  const property = fc.property(
    fc.string(),
    fc.integer({ min: 1, max: 40 }),
    fc.constantFrom(0, 1),
    (name, count, first) => {
      const shards = Array.from({ length: count }, (_, i) => parseShard(`${first + i}/${count}`));
      expect(shards.filter((shard) => inShard(name, shard))).toHaveLength(1);
    },
  );
  fc.assert(property, { seed: 1 });
});

test("shards are refused when malformed, and name their own files", () => {
  for (const text of ["5/4", "1/0", "0/0", "-1/4", "2", "a/b", ""]) expect(() => parseShard(text)).toThrow(/--shard/);
  expect(shardFile("/a.b/summary.json", parseShard("2/8"))).toBe("/a.b/summary.2-of-8.json");
  expect(shardFile("/a.b/summary", parseShard("2/8"))).toBe("/a.b/summary.2-of-8");
});

test("the scenes that run at once stay within the budget", () => {
  const count = fc.integer({ min: 1, max: 64 });
  const property = fc.property(
    count,
    fc.integer({ min: 64, max: 65536 }),
    fc.option(count, { nil: undefined }),
    count,
    (threads, megabytes, wanted, scenes) => {
      const { concurrency, share } = divideBudget({ threads, memory: `${megabytes}MB`, concurrency: wanted }, scenes);
      expect(concurrency).toBeLessThanOrEqual(Math.min(scenes, wanted ?? scenes));
      expect(share.threads).toBeGreaterThanOrEqual(1);
      expect(concurrency * share.threads).toBeLessThanOrEqual(threads);
      expect(concurrency * parseBytes(share.memory)).toBeLessThanOrEqual(megabytes * 2 ** 20);
    },
  );
  fc.assert(property, { seed: 1 });
  expect(divideBudget({ threads: 16, memory: "8GB" }, 20)).toEqual({
    concurrency: 4,
    share: { threads: 4, memory: "2048MB" },
  });
});
