import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { InputError } from "../../src/common/errors.js";
import { readRunRecord } from "../../src/run/record.js";
import { fingerprint } from "../../src/storage/fingerprint.js";
import { ROOT, scratchFolders } from "../support/environment.js";
import { readJson } from "../support/publishing.js";

const folder = scratchFolders();
const RECORD = readJson(ROOT, "test/fixtures/run-format-1/run.json");

test.each([
  [null, "has no run.json"],
  ['{"format": 1, "ver', "damaged"],
  ["null", "damaged"],
  [JSON.stringify({ ...RECORD, format: 2 }), "Upgrade hsdemix"],
  [JSON.stringify({ ...RECORD, targets: {} }), "damaged at targets"],
  [
    JSON.stringify({ ...RECORD, targets: { a: { ...RECORD.targets.roof, files: { score: "../a.tif" } } } }),
    "targets.a.files.score",
  ],
])("a record that cannot be used is refused: %#", async (text, cause) => {
  const out = folder();
  if (text) writeFileSync(join(out, "run.json"), text);
  await expect(readRunRecord(out)).rejects.toThrow(InputError);
  await expect(readRunRecord(out)).rejects.toThrow(cause);
});

test.each([1, 70_000, 2 ** 20, 5_000_001])(
  "a fingerprint of %i bytes is its copy's, and sees both ends",
  async (size) => {
    const printOf = async (changed) => {
      const path = join(folder(), "file");
      writeFileSync(path, Buffer.alloc(size).fill(1, changed, changed + 1));
      return fingerprint(path);
    };
    const plain = await printOf(size - 1);
    expect(await printOf(size - 1)).toEqual({ size, fingerprint: plain.fingerprint });
    const zeros = join(folder(), "zeros");
    writeFileSync(zeros, Buffer.alloc(size));
    for (const other of [plain, await printOf(0)]) expect(await fingerprint(zeros)).not.toEqual(other);
  },
);
