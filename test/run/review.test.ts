import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { NO_GEOREFERENCE } from "../../src/geo/georeference.js";
import { applyReview } from "../../src/run/review.js";
import { rethreshold } from "../../src/run/threshold.js";
import { describeWith, hsdemix, ROOT, run, scratchFolders } from "../support/environment.js";
import { drawn, publishScores, readJson } from "../support/publishing.js";
import { reportData } from "../support/release.js";

const folder = scratchFolders();
const NOTE = "<b>&=1+1 é";
/** At 0.5 the first two are apart, and at 0.3 they are one. */
const SCORES = { roof: drawn("9448....", "6.......", "......7."), tarp: drawn("9.......", "........", "........") };
const listed = (out, name = "roof") => readJson(out, `${name}.detections.geojson`).features.map((f) => f.properties);
const marksIn = (out, name?) => Object.fromEntries(listed(out, name).map(({ id, review }) => [id, review]));
const copies = (out) => readdirSync(out).filter((name) => name.includes(".kept-"));
const MARKED = { r0c0: "true", r0c3: "false", r2c6: null };

async function finished(options = {}, scores = SCORES) {
  const out = folder();
  await publishScores(out, scores, { out, ...options });
  return out;
}

/** The list of detections, with these properties filled in by rank. */
function filledIn(out, filled, path = join(folder(), "marks.geojson")) {
  const list = readJson(out, "roof.detections.geojson");
  for (const [i, properties] of filled.entries()) Object.assign(list.features[i].properties, properties);
  writeFileSync(path, JSON.stringify(list));
  return path;
}

async function reviewed(options = {}) {
  const out = await finished(options);
  await applyReview(out, { file: filledIn(out, [{ review: "true", note: NOTE }, { review: "false" }]) });
  return out;
}

async function warningsOf(work) {
  const warnings = [];
  await work({ onWarning: (warning) => warnings.push(warning) });
  return warnings.join("\n");
}

describe.each([
  ["on the map", {}],
  ["in pixels", { georeference: NO_GEOREFERENCE }],
  [
    "in a window's pixels",
    { georeference: NO_GEOREFERENCE, details: { window: { column: 5, row: 7, width: 8, height: 3 } } },
  ],
])("marks %s", (_, options) => {
  test("reach the lists, the record and the report of their own target", async () => {
    const out = await reviewed(options);
    expect([marksIn(out), marksIn(out, "tarp")]).toEqual([MARKED, { r0c0: null }]);
    expect(listed(out)[0].note).toBe(NOTE);
    expect(readFileSync(join(out, "roof.detections.csv"), "utf8")).toContain(`,true,${NOTE}\n`);
    expect(readJson(out, "run.json").targets.roof.reviews).toEqual({ true: 1, false: 1, unsure: 0 });
    expect(reportData(join(out, "report.html")).targets[0].places[0]).toMatchObject({ review: "true", note: NOTE });
  });

  test("follow their places through thresholds that join and hide them, and through a new run", async () => {
    const out = await reviewed(options);
    expect(await warningsOf((watcher) => rethreshold(out, { threshold: 0.3, ...watcher }))).toMatch(
      /1 detection disagree/,
    );
    expect(marksIn(out)).toEqual({ r0c0: "true", r2c6: null });
    await rethreshold(out, { threshold: 0.95 });
    await rethreshold(out, { threshold: 0.5 });
    expect(marksIn(out)).toEqual(MARKED);
    await publishScores(out, { ...SCORES, roof: drawn("6...9...", "8.......", "......7.") }, { out, ...options });
    expect(marksIn(out)).toEqual({ r0c4: "false", r1c0: "true", r2c6: null });
    expect(copies(out)).toEqual([]);
  });
});

test("a second file adds to the marks and overrules them, and --replace drops the rest", async () => {
  const out = await finished();
  const files = [
    [{ review: "true" }, { review: "false" }],
    [{}, { review: "YES" }, { note: "?" }],
    [{}, {}, { review: 0 }],
  ];
  const [first, second, third] = files.map((filled) => filledIn(out, filled));
  for (const file of [first, second]) await applyReview(out, { file });
  expect(marksIn(out)).toEqual({ r0c0: "true", r0c3: "true", r2c6: "unsure" });
  const { stdout, stderr } = hsdemix(["review", out, third, "--replace"]);
  expect(marksIn(out)).toEqual({ r0c0: null, r0c3: null, r2c6: "false" });
  expect(stdout).toMatch(/roof: .*\n +1 marked false/);
  expect(stderr).toContain("kept as reviewed.kept-1.geojson");
  expect(readJson(out, "reviewed.kept-1.geojson").features).toHaveLength(3);
});

test("a run of other targets keeps the marks that it cannot carry", async () => {
  const out = await reviewed();
  const marks = readJson(out, "reviewed.geojson");
  const { warnings } = await publishScores(out, { other: SCORES.roof }, { out });
  expect(warnings.join()).toContain("reviewed.kept-1.geojson");
  expect(readJson(out, "reviewed.kept-1.geojson")).toEqual(marks);
  expect(existsSync(join(out, "reviewed.geojson"))).toBe(false);
});

test.each([
  [[{ review: "maybe" }], /feature 1 has the review "maybe"/],
  [[], /no feature has a "review"/],
  [[{ review: "true", target: "metal" }], /marks are for "metal", and this run's targets are "roof", "tarp"/],
])("%j is refused, and changes nothing", async (filled, message) => {
  const out = await finished();
  const before = readdirSync(out);
  await expect(applyReview(out, { file: filledIn(out, filled) })).rejects.toThrow(message);
  expect(readdirSync(out)).toEqual(before);
});

test("version 1 of the marks is read and written as it was, and a newer one is refused", async () => {
  const [fixture, newer] = [join(ROOT, "test/fixtures/reviewed-v1.geojson"), join(folder(), "newer.geojson")];
  const out = await finished({ georeference: NO_GEOREFERENCE });
  await applyReview(out, { file: fixture });
  expect(readJson(out, "reviewed.geojson")).toEqual(readJson(fixture));
  expect(listed(out)[1]).toMatchObject({ review: "false", note: "a van" });
  writeFileSync(newer, readFileSync(fixture, "utf8").replace(/"version": ?1/, '"version":2'));
  await expect(applyReview(out, { file: newer })).rejects.toThrow(/a newer hsdemix/);
});

test("marks of another place are refused", async () => {
  const file = join(folder(), "far.geojson");
  const geometry = { type: "Point", coordinates: [100, 10] };
  writeFileSync(file, JSON.stringify({ type: "Feature", properties: { target: "roof", review: true }, geometry }));
  await expect(applyReview(await finished(), { file })).rejects.toThrow(/none of its marks lies on/);
});

describeWith(["gdal"], "marks that GDAL saved again", () => {
  test.each([
    ["a.gpkg", ["-t_srs", "EPSG:3857"]],
    ["a.shp", ["-lco", "ENCODING=UTF-8"]],
    ["a.kml", []],
    [
      "a.geojson",
      [
        "-dialect",
        "sqlite",
        "-sql",
        "SELECT geometry, upper(target) AS Target, review = 'true' AS REVIEW, note FROM reviewed",
      ],
    ],
  ])("as %s", async (name, flags) => {
    const [file, out] = [join(folder(), name), await finished()];
    run("ogr2ogr", [file, join(await reviewed(), "reviewed.geojson"), ...flags]);
    await applyReview(out, { file });
    expect([marksIn(out), listed(out)[0].note]).toEqual([MARKED, NOTE]);
  });

  test("in pixels, which it labels as WGS 84", async () => {
    const options = { georeference: NO_GEOREFERENCE };
    const [file, out] = [join(folder(), "a.gpkg"), await finished(options)];
    run("ogr2ogr", [file, join(await reviewed(options), "reviewed.geojson")]);
    await applyReview(out, { file });
    expect(marksIn(out)).toEqual(MARKED);
  });
});

describe("an edited file is kept, and that is said", () => {
  test.each([
    ["threshold", (out, watcher) => rethreshold(out, { threshold: 0.65, ...watcher })],
    ["review", (out, watcher) => applyReview(out, { file: join(out, "roof.detections.geojson"), ...watcher })],
    ["a run of another target", (out, watcher) => publishScores(out, { other: SCORES.roof }, { out, watcher })],
  ])("by %s", async (_, redo) => {
    const out = await finished();
    const edited = readFileSync(filledIn(out, [{ review: "true", crew: "B" }], join(out, "roof.detections.geojson")));
    expect(await warningsOf((watcher) => redo(out, watcher))).toContain("kept as roof.detections.kept-1.geojson");
    await rethreshold(out, { threshold: 0.4 });
    expect(copies(out)).toEqual(["roof.detections.kept-1.geojson"]);
    expect(readFileSync(join(out, copies(out)[0]))).toEqual(edited);
  });

  test("each time, as are a style and a file of the user's that has an output's name", async () => {
    const out = folder();
    writeFileSync(join(out, "roof.detections.csv"), "mine");
    await publishScores(out, SCORES, { out });
    for (const name of ["roof.detections.csv", "roof.mask.qml"]) writeFileSync(join(out, name), "edited");
    await rethreshold(out, { minPixels: 2 });
    expect(copies(out).map((name) => [name, readFileSync(join(out, name), "utf8")])).toEqual([
      ["roof.detections.kept-1.csv", "mine"],
      ["roof.detections.kept-2.csv", "edited"],
      ["roof.mask.kept-1.qml", "edited"],
    ]);
  });

  test("in a folder of the first release, which has no digests", async () => {
    const out = folder();
    const batch = join(ROOT, "test/fixtures/release-0.1.0/batch");
    cpSync(
      join(
        batch,
        readdirSync(batch).find((name) => existsSync(join(batch, name, "run.json"))),
      ),
      out,
      { recursive: true },
    );
    const [{ files }] = Object.values(readJson(out, "run.json").targets);
    writeFileSync(join(out, files.detections), JSON.stringify(readJson(out, files.detections), null, 1));
    await rethreshold(out, { minPixels: 2 });
    expect(copies(out)).toEqual([files.detections.replace(".geojson", ".kept-1.geojson")]);
  });
});

describe("threshold for one target", () => {
  const counts = ({ targets }) => [targets.roof.detections, targets.tarp.detections];

  test("leaves the other's files as they were, and lasts until all are changed", async () => {
    const out = await finished();
    const tarp = () => ["mask.tif", "detections.geojson"].map((kind) => readFileSync(join(out, `tarp.${kind}`)));
    const before = tarp();
    expect(hsdemix(["threshold", out, "--target", "roof", "--threshold", "0.95"]).status).toBe(0);
    expect(tarp()).toEqual(before);
    const record = await rethreshold(out, { minPixels: 1 });
    expect([counts(record), record.settings.threshold, record.targets.roof.rule.threshold]).toEqual([
      [0, 1],
      0.5,
      0.95,
    ]);
    const all = await rethreshold(out, { threshold: 0.75 });
    expect([counts(all), all.targets.roof.rule]).toEqual([[2, 1], undefined]);
  });

  test("--auto goes back to the threshold that a run chooses", async () => {
    const { targets } = readJson(await finished({ settings: {} }), "run.json");
    const record = await rethreshold(await finished(), { target: "roof", auto: true });
    expect(record.targets.roof).toMatchObject({
      threshold: targets.roof.threshold,
      thresholdRule: targets.roof.thresholdRule,
    });
    expect([targets.roof.threshold === 0.5, record.targets.tarp.threshold]).toEqual([false, 0.5]);
  });

  test.each([
    [{ target: "metal", threshold: 1 }, /no target "metal".*"roof", "tarp"/],
    [{ auto: true, threshold: 1 }, /--auto or --threshold/],
    [{ target: "roof" }, /Give --threshold/],
  ])("%j is refused", async (options, message) => {
    await expect(rethreshold(await finished(), options)).rejects.toThrow(message);
  });
});
