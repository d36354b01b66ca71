import { join } from "node:path";
import { expect, test } from "vitest";
import { currentMachine, withKernelsOf } from "../../src/compute/kernels/machine.js";
import { describeWith, hsdemix, run } from "../support/environment.js";
import { material, simulate, workbench } from "../support/scenes.js";

const { newFolder, writeScene, writeSpectra } = workbench();

describeWith(["gdal"], "--backend wasm", () => {
  /** The dynamic linker names every library that any thread loads. */
  function loadsKernels(...flags) {
    const [scene, target] = [join(newFolder(), "scene.tif"), writeSpectra(material(16, 0))];
    // The decoder of this layout has kernels too.
    run("gdal_translate", ["-co", "COMPRESS=DEFLATE", "-co", "PREDICTOR=3", writeScene(simulate()), scene]);
    const env = { ...process.env, LD_DEBUG: "files" };
    const { status, stderr } = hsdemix(["detect", scene, "--target", target, "--out", newFolder(), ...flags], { env });
    expect(status).toBe(0);
    return /prebuilds.*\.node/.test(stderr);
  }

  test.each([[["--threads", "1"]], [["--threads", "2"]], [["--solver", "apg", "--iterations", "5"]]])(
    "never loads the native kernels: %j",
    (flags) => expect([loadsKernels(...flags), loadsKernels("--backend", "wasm", ...flags)]).toEqual([true, false]),
  );
});

test("one run's choice of kernels does not reach another in the same process", async () => {
  const later = () => new Promise((resolve) => setImmediate(() => resolve(currentMachine().kind)));
  const kinds = await Promise.all([withKernelsOf("wasm", later), withKernelsOf("auto", later)]);
  expect(kinds).toEqual(["wasm", currentMachine().kind]);
});
