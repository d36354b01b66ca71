import { appendFileSync, cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { gatherAgain } from "../../src/batch/campaign/gather.js";
import { runPipeline } from "../../src/batch/run.js";
import { describeSummary } from "../../src/batch/summary.js";
import { statusesOf, withoutGeoPackages, writePipeline } from "../support/batch.js";
import { describeWith, scratchFolders, shared } from "../support/environment.js";
import { fly, sitesIn } from "../support/flights.js";

withoutGeoPackages();
const scratch = scratchFolders();

describeWith(["shared"], "a campaign on real panels", () => {
  test("tells confirmed from possible wherever it counts, and makes no site of what is rejected", async () => {
    const folder = scratch();
    const keys = {
      ...{ scenes: shared("scenes/dlr_hysu/Full.tif"), campaign: true, metrics: "m.prom", threshold: 0.15 },
      targets: { metal: shared("scenes/dlr_hysu/field_spectra.csv#red metal") },
      library: shared("scenes/dlr_hysu/field_spectra.csv"),
    };
    const events = [];
    const summary = await runPipeline(writePipeline(folder, keys), { onEvent: (event) => events.push(event) });
    const read = (path) => readFileSync(join(folder, path), "utf8");
    const merged = JSON.parse(read("layers/metal.detections.geojson")).features.map(({ properties }) => properties);
    const count = (rows, wanted) => rows.filter(({ verdict }) => verdict === wanted).length;
    const [confirmed, possible, rejected] = ["confirmed", "possible", "rejected"].map((verdict) =>
      count(merged, verdict),
    );
    expect(Math.min(confirmed, rejected)).toBeGreaterThan(0);

    expect(summary.scenes[0].verdicts.metal).toEqual({ confirmed, possible, rejected, unchecked: 0 });
    expect(events.find(({ event }) => event === "done").message).toContain(`of metal (${confirmed} confirmed, `);
    expect(describeSummary(summary)).toContain(`${confirmed + possible} new sites (${confirmed} confirmed)`);
    expect(read("m.prom")).toContain(`target="metal",verdict="confirmed"} ${confirmed}\n`);
    expect(read("m.prom")).toContain(`status="new",verdict="possible"} ${possible}\n`);
    expect(read("layers/index.html")).toMatch(
      new RegExp(`new</b> \\(${confirmed} confirmed\\).*Confirmed.*Possible`, "s"),
    );
    const sites = sitesIn(folder, "metal");
    expect([sites.length, count(sites, "confirmed")]).toEqual([confirmed + possible, confirmed]);
  });
});

test("a library counts from the pipeline's folder, and a change to it redoes the scenes", async () => {
  const [folder, moved] = [scratch(), scratch()];
  fly(folder, "inbox/a", { tarps: [[5, 5, 2]] });
  writeFileSync(join(folder, "library.csv"), "wavelength,grey\n400,0.3\n1400,0.3\n2400,0.3\n");
  const night = (at) => runPipeline(writePipeline(at, { library: "library.csv", campaign: true }));
  expect(statusesOf(await night(folder))).toEqual({ a: "done" });
  cpSync(folder, moved, { recursive: true });
  expect(statusesOf(await night(moved))).toEqual({ a: "skipped" });
  appendFileSync(join(moved, "library.csv"), "2500,0.3\n");
  expect(await night(moved)).toMatchObject({ counts: { done: 1 }, campaign: { neededFit: false } });
});

test("a detection that is marked false is no site", async () => {
  const folder = scratch();
  fly(folder, "inbox/a", {
    tarps: [
      [5, 5, 2],
      [20, 20, 2],
    ],
  });
  const pipeline = writePipeline(folder, { campaign: true, threshold: 0.5 });
  await runPipeline(pipeline);
  expect(sitesIn(folder)).toHaveLength(2);
  const result = join(folder, "layers/a/tarp.result.jsonl");
  writeFileSync(result, readFileSync(result, "utf8").replace('"rank":1,', '"rank":1,"review":"false",'));
  await gatherAgain(join(folder, "layers"), {});
  expect(sitesIn(folder)).toHaveLength(1);
});
