import { createRequire } from "node:module";
import { afterEach, expect } from "vitest";
import { loadBackend } from "../../../src/compute/load-backend.js";
import { apgContract } from "../../support/apg-contract.js";
import { backendContract } from "../../support/backend-contract.js";
import { describeWith } from "../../support/environment.js";

describeWith(["tfjs-node"], "tfjs", () => {
  afterEach(async () => {
    const tf = createRequire(import.meta.url)((await loadBackend("tfjs")).detail);
    expect(tf.getBackend()).toBe("tensorflow");
    expect(tf.memory().numTensors).toBe(0);
    expect(tf.backend().getNumOfTFTensors()).toBe(0);
  });

  backendContract(() => loadBackend("tfjs"));
  apgContract(() => loadBackend("tfjs"));
});
