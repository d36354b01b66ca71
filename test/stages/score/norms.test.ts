import { expect, test } from "vitest";
import { kernelBackend } from "../../../src/compute/kernels/backend.js";
import { wasmMachine } from "../../../src/compute/kernels/machine.js";
import { matrixOf } from "../../../src/compute/linalg/matrix.js";
import { Norms } from "../../../src/stages/score/norms.js";
import { entry, largestDifference, randomMatrix, toPanel } from "../../support/matrices.js";

const [BANDS, PIXELS] = [30, 960];
const backend = kernelBackend(wasmMachine());
/** Differences of neighbouring bands, which leave nothing of a pixel's brightness. */
const root = matrixOf(BANDS - 1, BANDS, (i, j) => Number(j === i) - Number(j === i + 1));

/** Scores of panels in which every `every`th pixel is too bright to be rounded, and how many were tried roughly. */
function scored(every, { isRough = true, panels = 1 } = {}) {
  const noise = randomMatrix(BANDS, PIXELS, 1);
  const panel = toPanel(matrixOf(BANDS, PIXELS, (i, j) => entry(noise, i, j) + (j % every === 0 ? 2000 : 0)));
  let tried = 0;
  const roughNorms = (...args) => {
    const rough = backend.roughNorms(...args);
    return { apply: (...panels) => rough.apply(...panels, tried++) };
  };
  const norms = new Norms({ ...backend, roughNorms }, [null, { root }], isRough);
  const scores = new Float32Array(PIXELS);
  for (let i = 0; i < panels; i++) {
    norms.apply(panel);
    norms.score(
      panel,
      1,
      (squares, to) => to.set(squares.subarray(0, PIXELS).map((value) => 5 / Math.sqrt(value))),
      scores,
    );
  }
  return { scores, tried };
}

test("the pixels whose scores rounding would move are redone", () => {
  const { scores, tried } = scored(50, { panels: 5 });
  expect(largestDifference(scores, scored(50, { isRough: false }).scores)).toBeLessThan(3e-4);
  expect(tried).toBe(5);
});

test("rough norms are given up where most pixels need redoing", () => {
  const { scores, tried } = scored(1, { panels: 5 });
  expect(largestDifference(scores, scored(1, { isRough: false }).scores)).toBeLessThan(1e-6);
  expect(tried).toBe(2);
});
