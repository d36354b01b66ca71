// The products in TensorFlow. Its operations block the thread that calls them, and share one pool of its own threads.
// So several workers each call it: while one reads a tile or does the small algebra, another's products run.

import type { Backend, GramSum, Multiplier } from "../backend.js";
import { currentMachine } from "../kernels/machine.js";
import { type Matrix, zeros } from "../linalg/matrix.js";
import type { Panel } from "../panel.js";
import { TensorIterates } from "./iterates.js";
import type { Tensor } from "./load.js";
import { GPU_PACKAGE, loadTensorFlow, type TensorFlow } from "./load.js";
import { copyToPanel, matrixTensor, panelTensor } from "./tensors.js";

/** Each operation has a fixed cost, which a wide panel spreads thin. */
const PANEL_PIXELS = 1920;
const LIBRARY_BYTES = 260 * 2 ** 20;
/** Its JavaScript, which each thread loads again. */
const THREAD_BYTES = 50 * 2 ** 20;
/** How many copies of a panel its operations hold at once. */
const TEMPORARIES = 24;
const BATCH_RUNS = 8;

function addInto(sum: Float64Array, part: Float32Array): void {
  for (let i = 0; i < part.length; i++) sum[i] += part[i];
}

/**
 * Runs are multiplied in batches, and a batch is added up in float32, since to fetch a result costs more than to make
 * it. That rounds no more than the runs do themselves, which are seldom shorter than a batch.
 */
function gramSum(tf: TensorFlow, rows: number, run: number): GramSum {
  const sum = zeros(rows, rows);
  let room = new Float32Array();

  /** The pixels from `first` to `end` as runs x rows x length, with zeros after the last. */
  function batchOf({ stride, data }: Panel, first: number, end: number): Tensor {
    const runs = Math.ceil((end - first) / run);
    const length = Math.ceil((end - first) / runs);
    if (room.length < runs * rows * length) room = new Float32Array(runs * rows * length);
    for (let from = first, at = 0; from < end; from += length) {
      const taken = Math.min(length, end - from);
      for (let row = 0; row < rows; row++, at += length) {
        room.set(data.subarray(row * stride + from, row * stride + from + taken), at);
        if (taken < length) room.fill(0, at + taken, at + length);
      }
    }
    return tf.tensor(room.subarray(0, runs * rows * length), [runs, rows, length]);
  }

  return {
    add(panel) {
      const { count } = panel;
      for (let first = 0; first < count; first += BATCH_RUNS * run) {
        // Nothing is returned, because `tidy` searches its result for tensors, entry by entry.
        tf.tidy(() => {
          const isOneRun = count <= run;
          const x = isOneRun
            ? panelTensor(tf, panel, rows)
            : batchOf(panel, first, Math.min(count, first + BATCH_RUNS * run));
          const products = x.matMul(x, false, true);
          addInto(sum.data, (isOneRun ? products : products.sum(0)).dataSync());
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
        const linear = left.matMul(panelTensor(tf, panel, matrix.columns));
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
    ownBytes: (rows) => ({ process: LIBRARY_BYTES, thread: THREAD_BYTES + TEMPORARIES * 4 * rows * PANEL_PIXELS }),
    isMainOnly: name === GPU_PACKAGE,
    gram: (rows, run) => gramSum(tf, rows, run),
    multiplier: (matrix, weights) => multiplier(tf, matrix, weights),
    iterates: (problem) => new TensorIterates(tf, problem),
  };
}
