import { readdirSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { hsdemix } from "../support/environment.js";
import { material, remake, simulate, workbench } from "../support/scenes.js";
import { put } from "../support/spectra.js";

const { newFolder, writeScene, writeSpectra } = workbench();
const cube = simulate();
const scene = writeScene(cube);
const target = ["--target", `tarp=${writeSpectra(material(cube.bands, 0))}`];
const filledWith = (value) => writeScene(remake(cube, (_, _row, _column, band) => value(band)));

function truncated() {
  const path = writeScene(cube);
  truncateSync(path, 5000);
  return path;
}

test("a run prints what it found, and keeps its warnings off standard output", () => {
  const out = join(newFolder(), "out");
  const dead = writeScene(remake(cube, (at, row, column, band) => (band === 0 ? 0 : at(row, column, band))));
  const { status, stdout, stderr } = hsdemix(["detect", dead, ...target, "--out", out, "--threshold", "0.5"]);
  expect(status, stderr).toBe(0);
  expect(stdout).toMatch(/^tarp: 6 confirmed\n {2}6 detections above 0\.5 /);
  expect(stdout).toContain(out);
  expect([/Band 1 is/.test(stdout), /warning: Band 1 is/.test(stderr)]).toEqual([false, true]);
  expect(readdirSync(out)).toEqual(expect.arrayContaining(["run.json", "tarp.score.tif", "report.html", "item.json"]));
});

test("a run with --no-verify prints each target on one line", () => {
  const flags = ["--out", join(newFolder(), "out"), "--threshold", "0.5", "--no-verify"];
  expect(hsdemix(["detect", scene, ...target, ...flags]).stdout).toMatch(/^tarp: 6 detections above 0\.5 /);
});

test.each([
  ["a missing scene", ["nowhere.hdr", ...target], /nowhere\.hdr/],
  ["a truncated scene", [truncated(), ...target], /scene\.img.*5,?000/],
  ["missing spectra", [scene, "--target", "nowhere.csv"], /nowhere\.csv/],
  ["spectra of other bands", [scene, "--target", writeSpectra(material(23, 0))], /spectra\.csv.*(16|23)/],
  [
    "spectra of other wavelengths",
    [scene, "--target", put(newFolder(), "far.csv", "wavelength,a\n2000,.1\n2100,.2\n2200,.3\n")],
    /far\.csv/,
  ],
  ["a pixel outside the scene", [scene, "--target", "pixels:30,0"], /30,0 is outside/],
  ["a scene of NaN", [filledWith(() => Number.NaN), ...target], /no valid pixels/],
  ["a scene of undeclared fill", [filledWith(() => -9999), ...target, "--threads", "2"], /no valid pixels/],
  ["a scene of one spectrum", [filledWith((band) => band), ...target], /no band varies/],
  ["an unknown flag", [scene, ...target, "--treshold", "1"], /--treshold/],
  ["a flag that is no number", [scene, ...target, "--lambda", "high"], /--lambda.*expected a number/i],
  ["flags that do not combine", [scene, ...target, "--threshold", "1", "--false-alarm-rate", "0.1"], /not both/],
  ["too little memory", [scene, ...target, "--memory", "20MB"], /Give --memory \d+MB or more/],
])("%s: exit 2, one message, and nothing left", (_, args, message) => {
  const parent = newFolder();
  const { status, stdout, stderr } = hsdemix(["detect", ...args, "--out", join(parent, "out")]);
  expect([status, stdout, readdirSync(parent)]).toEqual([2, "", []]);
  expect(stderr).toMatch(/^error: .*\n(\(Did you mean .*\n)?$/);
  expect(stderr).toMatch(message);
});
