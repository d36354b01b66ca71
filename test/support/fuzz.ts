import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect } from "vitest";
import { InputError } from "../../src/common/errors.js";
import { resolveTarget } from "../../src/spectra/resolve.js";
import { put } from "./spectra.js";

const PIECES = [
  "\n",
  ",",
  ";",
  "\t",
  " ",
  '"',
  "#",
  "-",
  "0",
  "1e308",
  "1e-308",
  "99999999999",
  "NaN",
  "null",
  "[",
  "]",
  "{",
  "}",
  "\0",
  "<",
  ">",
  "band",
  "wavelength",
];

const edits = fc.array(
  fc.record({
    at: fc.nat(999_999),
    cut: fc.oneof({ weight: 5, arbitrary: fc.nat(6) }, { weight: 1, arbitrary: fc.nat(400) }),
    insert: fc.oneof(
      fc.constantFrom(...PIECES).map((text) => Buffer.from(text)),
      fc.uint8Array({ maxLength: 4 }),
    ),
  }),
  { minLength: 1, maxLength: 4 },
);

function mutate(bytes, changes) {
  return changes.reduce((old, { at, cut, insert }) => {
    const start = at % (old.length + 1);
    // A binary file that changes its length is refused at once, so half the edits only overwrite.
    const end = start + (cut % 2 ? insert.length : cut);
    return Buffer.concat([old.subarray(0, start), insert, old.subarray(end)]);
  }, bytes);
}

/** Spoils each file of the folder in turn. `source` must then give a target or an InputError. */
export async function fuzzTarget(scene, folder, source, runs = 200) {
  for (const name of readdirSync(folder)) {
    const whole = readFileSync(join(folder, name));
    const property = fc.asyncProperty(edits, async (changes) => {
      put(folder, name, mutate(whole, changes));
      const outcome = await resolveTarget("t", source, scene).catch((error) => error);
      if (outcome instanceof InputError) return;
      if (outcome instanceof Error) throw outcome;
      expect(outcome.spectra.length).toBeGreaterThan(0);
      for (const values of outcome.spectra) {
        expect(values).toHaveLength(scene.info.bands);
        expect(values.some((value) => Math.abs(value) === Infinity)).toBe(false);
      }
    });
    await fc.assert(property, { seed: 5, numRuns: Number(process.env.HSDEMIX_FUZZ_RUNS ?? runs) });
    put(folder, name, whole);
  }
}
