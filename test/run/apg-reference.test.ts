import { beforeAll, expect, it } from "vitest";
import { detect } from "../../src/run/detect.js";
import { evaluate } from "../../src/tools/evaluate/evaluate.js";
import { describeWith, scratchFolders } from "../support/environment.js";
import { CROP, layerPath, onCrop, PINES, PINES_TRUTH, towers } from "../support/paper.js";

const folder = scratchFolders();

async function demix(options) {
  const out = folder();
  const given = { scene: PINES, targets: { t: towers() }, threads: 1, write: ["coefficients"], ...CROP, ...options };
  const { targets } = await detect({ preset: options.method ? undefined : "paper", out, ...given });
  return { ...targets.t, s: layerPath(out, "coefficients"), score: layerPath(out, "score") };
}

const topOf = (sparsity) => onCrop("lambda_max(M, D, Penalty(given))", sparsity);

function sameAsTheReference(backends) {
  it.each([
    ["column", 0.5, 100],
    ["entry", 0.5, 100],
    // By then nu is at its floor, where a plain float32 Gram matrix goes astray.
    ["column", 1.2, 400],
  ])("gives the reference's S: %s, at %d of the top, after %i iterations", async (sparsity, share, iterations) => {
    const lambda = share * topOf(sparsity);
    const found = [];
    for (const backend of backends)
      found.push(await demix({ solver: "apg", backend, sparsity, lambda, iterations, tolerance: 0 }));
    const expected = onCrop(
      `
penalty, lam = Penalty(given["sparsity"]), given["lambda"]
S = solve_apg(M, D, lam, 1e-4, penalty, given["iterations"])[1]
dict(errors=[apart(layer(s), S) for s in given["paths"]], active=int(S.any(0).sum()), objective=objective(M, D, S, lam, 1e-4, penalty), gap=relative_gap(M, D, S, lam, 1e-4, penalty))`,
      { sparsity, lambda, iterations, paths: found.map(({ s }) => s) },
    );
    expect(Math.max(...expected.errors)).toBeLessThan(1e-4);
    for (const { activePixels, objective, gap } of found) {
      expect(Math.abs(activePixels - expected.active)).toBeLessThanOrEqual(1);
      expect(objective / expected.objective).toBeCloseTo(1, 5);
      expect(gap).toBeCloseTo(expected.gap, 3);
    }
  });
}

describeWith(["shared", "python", "tfjs-node"], "apg on tfjs", () => sameAsTheReference(["tfjs"]));

describeWith(["shared", "python"], "apg on the kernels", () => {
  sameAsTheReference(["auto", "wasm"]);

  it("keeps S from going negative under the robust preset, as the reference does", async () => {
    const { s, lambda, nu } = await demix({ solver: "apg", preset: "robust", iterations: 100 });
    const source = `
Z, atoms = detectors.whitened(raw, spectra, 0.5)
apart(layer(given["s"]), solve_apg(Z, unit_columns(atoms), given["lambda"], given["nu"], Penalty("column", True), 100)[1])`;
    expect(onCrop(source, { s, lambda, nu })).toBeLessThan(1e-3);
  });
});

describeWith(["shared", "python"], "the two solvers", () => {
  let top: number;
  beforeAll(() => {
    top = topOf("column");
  });

  it.each([0.2, 0.5, 0.8])("at %d of the top, the scene solver's objective is as low as apg's", async (share) => {
    const [scene, apg] = [
      await demix({ lambda: share * top }),
      await demix({ lambda: share * top, solver: "apg", start: "cold" }),
    ];
    const objective = onCrop('objective(M, D, layer(given["s"]), given["lambda"], 1e-4, Penalty())', scene);
    expect(objective).toBeLessThan(1.001 * apg.objective);
    expect(scene.objective / objective).toBeCloseTo(1, 2);
  });

  it.each([0.2, 0.5, 0.8])(
    "at %d of the top, apg ends no higher from a warm start than from a cold one",
    async (share) => {
      const options = { lambda: share * top, solver: "apg" };
      const [warm, cold] = [await demix(options), await demix({ ...options, start: "cold" })];
      const [fromWarm, fromCold] = onCrop(
        '[objective(M, D, layer(s), given["lambda"], 1e-4, Penalty()) for s in given["paths"]]',
        {
          lambda: warm.lambda,
          paths: [warm.s, cold.s],
        },
      );
      expect(fromWarm).toBeLessThanOrEqual(fromCold);
      expect(Math.abs(warm.objective / fromWarm - 1)).toBeLessThan(1e-4);
    },
  );

  it("rounding does not move a warm start's end, where every pixel is active", async () => {
    const ends = [];
    for (const nudge of [0, 2e-7, 3e-7]) ends.push(await demix({ solver: "apg", lambda: 0.5 * top * (1 + nudge) }));
    for (const { activePixels, objective } of ends) {
      expect(activePixels).toBe(45 * 40);
      expect(Math.abs(objective / ends[0].objective - 1)).toBeLessThan(1e-5);
    }
  });

  it("a warm start converges on tiles with fewer pixels than bands", async () => {
    const found = await demix({ solver: "apg", preset: "robust", window: "25,0,16,16", tile: "8x8" });
    expect(found).toMatchObject({ converged: true, activePixels: 1 });
    expect(found.gap).toBeLessThan(1e-3);
  });

  it("choose the same lambda", async () => {
    const [scene, apg] = [await demix({}), await demix({ solver: "apg", iterations: 1 })];
    expect(apg.lambda / scene.lambda).toBeCloseTo(1, 5);
  });

  it.each(["entry", "column"])("finds the towers in the whole scene with the %s model", async (sparsity) => {
    const { score } = await demix({ sparsity, window: undefined, bands: undefined, write: undefined });
    expect((await evaluate(score, { truth: PINES_TRUTH, class: 16 })).auc).toBeGreaterThan(0.995);
  });
});

describeWith(["shared", "python"], "the baselines", () => {
  it.each([
    ["max-correlation", "D.T @ unit_columns(M)"],
    ["max-correlation-pinv", "unit_columns(np.linalg.pinv(D) @ M)"],
  ])("%s is the largest magnitude in %s", async (method, formula) => {
    const { score } = await demix({ method, write: undefined });
    expect(onCrop(`np.abs(layer(given) - np.abs(${formula}).max(0)).max()`, score)).toBeLessThan(1e-4);
  });

  it.each([
    ["rpca-pinv", "entry"],
    ["op-pinv", "column"],
  ])("%s demixes the pseudo-inverted scene under the %s model, by either solver", async (method, sparsity) => {
    const scene = await demix({ method, tolerance: 1e-6 });
    const apg = await demix({ method, solver: "apg", iterations: 100 });
    const source = `
problem = np.linalg.pinv(D) @ M, np.eye(15), given["lambda"], 1e-4, Penalty(given["sparsity"])
[apart(layer(given["scene"]), solve_scene(*problem)[0]), apart(layer(given["apg"]), solve_apg(*problem, 100)[1])]`;
    const errors = onCrop(source, { sparsity, lambda: scene.lambda, scene: scene.s, apg: apg.s });
    expect(Math.max(...errors)).toBeLessThan(1e-3);
  });

  it.each([
    [{ method: "rpca-pinv", bands: "1-10" }, /as many as there are bands \(10\), and the target has 15/],
    [{ method: "max-correlation-pinv", targets: { t: "pixels:16,51" }, write: undefined }, /needs from 2 spectra/],
    [{ method: "op-pinv", sparsity: "entry" }, /is the column model/],
  ])("refuses %o", async (options, message) => {
    await expect(demix(options)).rejects.toThrow(message);
  });
});
