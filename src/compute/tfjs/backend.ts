import type { Backend, GramSum, Multiplier } from "../backend.js";
import { currentMachine } from "../kernels/machine.js";
import { type Matrix, zeros } from "../linalg/matrix.js";
import { TensorIterates } from "./iterates.js";
import { loadTensorFlow, type TensorFlow } from "./load.js";
import { copyToPanel, matrixTensor, panelTensor } from "./tensors.js";

/** Each operation has a fixed cost, which a wide panel spreads thin. */
const PANEL_PIXELS = 1920;
const LIBRARY_BYTES = 260 * 2 ** 20;
/** How many copies of a panel its operations hold at once. */
const TEMPORARIES = 24;

function gramSum(tf: TensorFlow, rows: number, run: number): GramSum {
  const sum = zeros(rows, rows);
  return {
    add(panel) {
      for (let first = 0; first < panel.count; first += run) {
        // Nothing is returned, because `tidy` searches its result for tensors, entry by entry.
        tf.tidy(() => {
          const x = panelTensor(tf, { ...panel, rows }, first, Math.min(run, panel.count - first));
          const part = x.matMul(x, false, true).dataSync();
          for (let i = 0; i < part.length; i++) sum.data[i] += part[i];
        });
      }
    },
    total: () => ({ ...sum, data: sum.data.slice() }),
  };
}

function multiplier(tf: TensorFlow, matrix: Matrix, weights?: Matrix): Multiplier {
  const left = matrixTensor(tf, matrix);
  const forms = weights?.rows ? matrixTensor(tf, weights) : null;
  return {
    apply(panel, out) {
      out.count = panel.count;
      if (panel.count === 0) return;
      tf.tidy(() => {
        const linear = left.matMul(panelTensor(tf, { ...panel, rows: matrix.columns }));
        copyToPanel(forms ? forms.matMul(linear.square()) : linear, out);
      });
    },
    dispose: () => tf.dispose([left, forms]),
  };
}

export function tfjsBackend(threads?: number): Backend {
  const { tf, name } = loadTensorFlow(threads);
  return {
    name: "tfjs",
    detail: name,
    machine: currentMachine(),
    panelPixels: PANEL_PIXELS,
    ownBytes: (rows) => LIBRARY_BYTES + TEMPORARIES * 4 * rows * PANEL_PIXELS,
    gram: (rows, run) => gramSum(tf, rows, run),
    multiplier: (matrix, weights) => multiplier(tf, matrix, weights),
    iterates: (problem) => new TensorIterates(tf, problem),
  };
}
