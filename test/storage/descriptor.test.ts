import { closeSync, openSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { toBase64 } from "../../src/common/bytes.js";
import { readAt, writeAt } from "../../src/storage/descriptor.js";
import { scratchFolders } from "../support/environment.js";

const newFolder = scratchFolders();

test("a view is written and read as its own bytes, and a short file is noticed", () => {
  const file = openSync(join(newFolder(), "floats"), "w+");
  writeAt(file, Float32Array.of(1, 2, 3, 4).subarray(1), 8);
  const values = new Float32Array(4);
  expect(readAt(file, values.subarray(2), 12)).toBe(true);
  expect([...values]).toEqual([0, 0, 3, 4]);
  expect(readAt(file, values, 8)).toBe(false);
  closeSync(file);
  expect(toBase64(Uint8Array.of(0, 104, 105).subarray(1))).toBe("aGk=");
});
