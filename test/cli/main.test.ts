import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { hsdemix, ROOT } from "../support/environment.js";

/** Scripts depend on these. Add to them, and take none away. */
const FLAGS = {
  detect: `target out json review method preset sparsity lambda nu solver start iterations tolerance decay reject target-scale threshold
    false-alarm-rate min-pixels write bands nodata mask aoi window bbox wavelengths glt variable reader backend tile
    threads memory library no-verify correct panels panel-spectra`,
  identify: "at json library bands nodata mask wavelengths glt variable reader correct panels panel-spectra",
  threshold: "threshold false-alarm-rate min-pixels auto target",
  review: "replace",
  export: "to only",
  info: "json pixel nodata wavelengths glt variable reader",
  evaluate: "truth class ignore plot json",
  dictionary: "target out atoms rho seed bands nodata wavelengths variable reader",
  sweep: `target truth class ignore plot json steps sample method preset sparsity nu iterations tolerance decay reject
    target-scale bands nodata mask aoi window bbox wavelengths variable reader correct panels panel-spectra`,
  run: "dry-run force shard queue log json summary metrics threads memory",
  worker: "queue concurrency stall-seconds log threads memory",
  sample: "size bands seed interleave dtype",
  doctor: "json",
};

const captured = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);
const sections = readFileSync(join(ROOT, "docs/commands.md"), "utf8").split(/^## /m);

test("--help lists the commands, with an example", () => {
  const { status, stdout } = hsdemix(["--help"]);
  expect(status).toBe(0);
  expect(captured(stdout.split("Commands:")[1], /^ {2}(\w+) \[/gm)).toEqual([...Object.keys(FLAGS), "help"]);
  expect(stdout).toMatch(/Example:\n {2}hsdemix /);
});

test("--version is the package's", () => {
  expect(hsdemix(["--version"]).stdout.trim()).toBe(JSON.parse(readFileSync(join(ROOT, "package.json"))).version);
});

describe.each(Object.entries(FLAGS))("%s", (name, list) => {
  const flags = list.split(/\s+/).sort();

  test("has these flags, and an example that uses no others", () => {
    const [options, examples] = hsdemix([name, "--help"]).stdout.split(/^Examples?:$/m);
    expect(captured(options, /^ {2}--([a-z-]+)/gm).sort()).toEqual(flags);
    expect(examples).toContain(`hsdemix ${name} `);
    expect(flags).toEqual(expect.arrayContaining(captured(examples, / --([a-z-]+)/g)));
  });

  test("has the same ones in docs/commands.md", () => {
    const section = sections.find((text) => text.startsWith(`${name}\n`));
    expect([...new Set(captured(section, /[ `]--([a-z][a-z-]*)/g))].sort()).toEqual(flags);
  });
});

test.each([
  [["detect", "a.hdr", "--target", "b.csv#red", "metal", "--out", "c"], /Put quotes around a value with spaces/],
  [["detect", "a.hdr", "--out", "c", "--treshold", "1"], /Did you mean --threshold/],
  [["detect", "a.hdr", "--mask", "cloud.tif", "--mask", "water.tif", "--out", "c"], /--mask is given twice/],
  [["detect", "a.hdr", "--bands", "1-20", "--bands", "30-50", "--out", "c"], /Join the ranges with commas/],
  [["dictionary", "--target", "a.csv", "--target", "b.csv", "--out", "c"], /--target is given twice/],
  [["detcet"], /Did you mean detect/],
  [[], /Usage: hsdemix/],
])("%j exits 2, and says what to do", (args, message) => {
  expect(hsdemix(args)).toMatchObject({ status: 2, stdout: "", stderr: expect.stringMatching(message) });
});
