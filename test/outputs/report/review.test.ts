import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { NO_GEOREFERENCE } from "../../../src/geo/georeference.js";
import { describeWith, run, scratchFolders } from "../../support/environment.js";
import { reportInput, UTM, writePlaced } from "../../support/report-input.js";
import { loadMarks, marksShown, PHONE, pressKeys, reportPages, saveMarks, title } from "../../support/report-page.js";

const folder = scratchFolders();
const NOTE = '<b>&=1+1 "ü"';
const peaks = [
  { row: 10, column: 20, peak: 0.9 },
  { row: 30, column: 45, peak: 0.8 },
  { row: 5, column: 50, peak: 0.7 },
];
const UNPLACED = { peaks, georeference: NO_GEOREFERENCE };
const point = (x, y, properties) => ({ type: "Feature", properties, geometry: { type: "Point", coordinates: [x, y] } });
const collection = (...features) => ({ type: "FeatureCollection", features });

describeWith(["chromium", "gdal"], "reviewing in the report", () => {
  const pageOf = reportPages(folder);
  const saved = async (page) => {
    const path = join(folder(), "marks.geojson");
    return { path, ...(await saveMarks(page, path)) };
  };
  /** Marks the three detections true, false with a note, and unsure. */
  const reviewed = async (options = {}) => {
    const page = await pageOf({ peaks, ...options });
    await pressKeys(page, "tn");
    await page.keyboard.type(NOTE);
    await pressKeys(page, ["Enter", "F", "u"]);
    return page;
  };
  const REVIEWED = ["true", `false: ${NOTE}`, "unsure"];

  it("marks by one key, moves on, stops at the last detection, and keeps the marks through a reload", async () => {
    const page = await reviewed();
    expect(await title(page)).toBe("Detection 3");
    expect(await page.textContent("#progress")).toBe("3 of 3 marked, 3 not saved");
    await page.reload();
    expect(await marksShown(page)).toEqual(REVIEWED);
    await pressKeys(page, "kx");
    await page.reload();
    expect(await marksShown(page)).toEqual(["true", "", "unsure"]);
  });

  it("marks by one tap on a phone", async () => {
    const page = await pageOf({ peaks }, PHONE);
    for (const review of ["false", "true"]) await page.tap(`#decide [value=${review}]`);
    expect([await marksShown(page), await title(page)]).toEqual([["false", "true", ""], "Detection 3"]);
  });

  it("saves points that GDAL puts on the middle of each peak pixel, and a colleague's copy loads", async () => {
    const { path, hsdemix, features } = await saved(await reviewed());
    expect(hsdemix).toEqual({ format: "review", version: 1 });
    expect(features[1].properties).toEqual({
      ...{ target: "roof", id: "r30c45", review: "false", note: NOTE, scene: "flights/line.hdr" },
      ...{ peak_row: 30, peak_column: 45, marked: expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:.]+Z$/) },
    });
    const onMap = JSON.parse(run("ogr2ogr", ["-f", "GeoJSON", "-t_srs", "EPSG:32632", "/vsistdout/", path]));
    expect(onMap.features.map(({ geometry }) => geometry.coordinates)).toEqual(
      peaks.map(({ row, column }) => [expect.closeTo(500001 + 2 * column, 1), expect.closeTo(4999999 - 2 * row, 1)]),
    );
    const colleague = await pageOf({ peaks });
    expect(await loadMarks(colleague, path)).toBe("Loaded 3 marks.");
    expect(await marksShown(colleague)).toEqual(REVIEWED);
    expect(await loadMarks(colleague, onMap)).toMatch(/not loaded: its coordinates are in .*32632.*WGS 84/);
    expect(await loadMarks(colleague, { ...onMap, crs: undefined })).toContain("feature 1 is not in longitude");
  });

  it("loads what a GIS has edited: other names and types, moved points, and polygons", async () => {
    const page = await reviewed();
    const { path } = await saved(page);
    const edited = (geometry, review) => {
      const columns = `upper(target) AS TARGET, ${review} AS Review, note AS NOTE, marked, peak_row, peak_column`;
      const sql = `SELECT ${geometry} AS geometry, ${columns}, 'north' AS crew FROM marks WHERE review <> 'unsure'`;
      return Buffer.from(run("ogr2ogr", ["-f", "GeoJSON", "-dialect", "sqlite", "-sql", sql, "/vsistdout/", path]));
    };
    // An edit leaves the time as it was, and still wins over the browser's copy of the same mark.
    await loadMarks(page, edited("ST_Translate(geometry, 0.00002, 0, 0)", "review = 'false'"));
    expect(await marksShown(page)).toEqual(["false", `true: ${NOTE}`, "unsure"]);

    const other = await pageOf({ peaks });
    await loadMarks(other, edited("ST_Buffer(geometry, 0.00005)", "upper(review)"));
    expect(await marksShown(other)).toEqual(["true", `false: ${NOTE}`, ""]);
    expect((await saved(other)).features).toMatchObject(
      Array(2).fill({ geometry: { type: "Point" }, properties: { target: "roof", crew: "north" } }),
    );
  });

  it("takes a mark from one detection to another when its point is moved there", async () => {
    const page = await pageOf(UNPLACED);
    await page.keyboard.press("t");
    const [mark] = (await saved(page)).features;
    expect(mark.geometry.coordinates).toEqual([20.5, 10.5]);
    await loadMarks(page, collection(point(50.2, 5.9, mark.properties)));
    expect(await marksShown(page)).toEqual(["", "", "true"]);
  });

  it("follows the ground when the ranks, the threshold and the grid change, and loses no mark on the way", async () => {
    const file = join(folder(), "report.html");
    const page = await reviewed({ file });
    const moved = [peaks[1], { row: 20, column: 20 }, peaks[0]].map(({ row, column }, i) => ({
      ...{ row: row + 3, column: column - 5, peak: 0.9 - i / 10 },
    }));
    const georeference = { ...UTM, transform: [500010.4, 2, 0, 5000006, 0, -2] };
    await writePlaced(file, reportInput({ peaks: moved, georeference }));
    await page.reload();
    expect(await marksShown(page)).toEqual([`false: ${NOTE}`, "", "true"]);
    expect((await saved(page)).features.map(({ properties }) => properties.review)).toEqual([
      "true",
      "false",
      "unsure",
    ]);
  });

  it("shows as true a detection that joins a true place and a false one, and saves both marks", async () => {
    const file = join(folder(), "report.html");
    const page = await pageOf({ file, peaks: [peaks[0], { row: 10, column: 26, peak: 0.8 }] });
    await pressKeys(page, "tf");
    await writePlaced(file, reportInput({ peaks: [{ ...peaks[0], width: 7 }] }));
    await page.reload();
    expect([await marksShown(page), (await saved(page)).features.length]).toEqual([["true"], 2]);
  });

  it("keeps the later of two marks, and passes on those of other targets and scenes", async () => {
    const page = await pageOf(UNPLACED);
    await pressKeys(page, "tt");
    const file = collection(
      point(20.5, 10.5, { target: "roof", review: false, marked: "2001/02/03 04:05:06+00" }),
      point(45.5, 30.5, { target: "roof", review: "No", marked: "2999-01-01T00:00:00Z" }),
      point(50.5, 5.5, { target: "road", review: "true" }),
      point(50.5, 5.5, { target: "roof", review: "true", scene: "other.hdr" }),
      point(50.5, 5.5, { target: "roof", review: null }),
    );
    expect(await loadMarks(page, file)).toMatch(/^Loaded 1 mark\. Left out 1 where yours is later\. Kept 2 more/);
    expect(await marksShown(page)).toEqual(["true", "false", ""]);
    await loadMarks(page, file);
    expect((await saved(page)).features).toHaveLength(4);
  });

  it("counts pixels from the same corner as the file does", async () => {
    const page = await pageOf({ ...UNPLACED, origin: [100, 200] });
    await page.keyboard.press("t");
    const { path, pixel_origin } = await saved(page);
    expect(pixel_origin).toEqual([100, 200]);
    const whole = await pageOf({ ...UNPLACED, width: 150, height: 250, peaks: [{ row: 210, column: 120, peak: 0.9 }] });
    await loadMarks(whole, path);
    expect(await marksShown(whole)).toEqual(["true"]);
  });

  it("reads a file in any usual encoding, and refuses a bad one whole, with its cause", async () => {
    const page = await pageOf(UNPLACED);
    const good = point(20.5, 10.5, { review: true, note: "Grün" });
    const text = JSON.stringify(collection(good));
    for (const [file, cause] of [
      [Buffer.from(text.slice(0, 60)), "it is not GeoJSON"],
      [{ rows: [] }, "no GeoJSON features"],
      [collection(good, point(45.5, 30.5, { review: "perhaps" })), 'feature 2 has the review "perhaps"'],
      [collection({ ...good, geometry: null }), "feature 1 is neither a point nor a polygon"],
      [collection(point(1, 1, {})), 'none of its features has a "review"'],
      [{ ...collection(good), hsdemix: { format: "review", version: 2 } }, "a newer hsdemix"],
    ]) {
      expect(await loadMarks(page, file)).toContain(cause);
    }
    expect(await marksShown(page)).toEqual(["", "", ""]);
    const utf16 = Buffer.from(`\ufeff${text}`, "utf16le");
    for (const bytes of [
      Buffer.from(`\ufeff${text}`),
      utf16,
      Buffer.from(utf16).swap16(),
      Buffer.from(text, "latin1"),
    ]) {
      expect(await loadMarks(page, bytes)).toBe("Loaded 1 mark.");
      expect((await marksShown(page))[0]).toBe("true: Grün");
    }
  });

  it("starts from the marks in the run's files, which overrule a saved one that they have changed", async () => {
    const file = join(folder(), "report.html");
    const stored = (...reviews) => peaks.map((peak, i) => ({ ...peak, review: reviews[i], note: reviews[i] && "old" }));
    const page = await pageOf({ file, peaks: stored("true", "true") });
    expect(await marksShown(page)).toEqual(["true: old", "true: old", ""]);
    await pressKeys(page, "jxjt");
    await page.reload();
    expect(await marksShown(page)).toEqual(["true: old", "", "true"]);
    expect((await saved(page)).features.map(({ properties }) => properties.id)).toEqual(["r10c20", "r5c50"]);
    await writePlaced(file, reportInput({ peaks: stored("true", null, "false") }));
    await page.reload();
    expect(await marksShown(page)).toEqual(["true: old", "", "false: old"]);
  });

  it("says so where the browser will keep nothing, and still saves", async () => {
    const page = await pageOf({ peaks });
    await page.evaluate(() => {
      Storage.prototype.setItem = () => {
        throw new Error("full");
      };
    });
    await page.keyboard.press("t");
    expect(await page.textContent("#progress")).toContain("save before you close");
    expect(readFileSync((await saved(page)).path, "utf8")).toContain('"review":"true"');
  });

  it("opens the target and the detection that a link names", async () => {
    const page = await pageOf({ peaks, names: ["roof", "red & blue #2"] });
    await page.click("#targets button >> nth=1");
    await pressKeys(page, "jj");
    const [link, [file]] = [page.url(), page.url().split("#")];
    const opened = async (address) => {
      await page.goto("about:blank");
      await page.goto(address);
      return [await page.textContent("h1 bdi"), await title(page), await page.textContent("#notice")];
    };
    expect(await opened(link)).toEqual(["red & blue #2", "Detection 3", ""]);
    expect(await opened(`${file}#target=roof&detection=2`)).toEqual(["roof", "Detection 2", ""]);
    expect((await opened(`${file}#target=roof&detection=9`))[2]).toContain('the detection "9"');
    expect((await opened(`${file}#target=road`))[2]).toContain('the target "road"');
  });
});
