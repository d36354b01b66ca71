import { expect, test } from "vitest";
import { runInChild } from "../../../src/batch/queue/run-in-child.js";

test("a task that is stopped before it begins is handed back, and costs no attempt", async () => {
  expect(await runInChild({}, { signal: AbortSignal.abort() })).toBeNull();
});
