import type { Matrix } from "../linalg/matrix.js";
import type { Panel } from "../panel.js";
import type { Tensor, TensorFlow } from "./load.js";

export function matrixTensor(tf: TensorFlow, { rows, columns, data }: Matrix): Tensor {
  return tf.tensor(new Float32Array(data), [rows, columns]);
}

/** A copy of `count` pixels of the panel, from the `first`. */
export function panelTensor(tf: TensorFlow, panel: Panel, first: number = 0, count: number = panel.count): Tensor {
  const { rows, stride, data } = panel;
  const values = new Float32Array(rows * count);
  for (let row = 0; row < rows; row++) {
    values.set(data.subarray(row * stride + first, row * stride + first + count), row * count);
  }
  return tf.tensor(values, [rows, count]);
}

export function copyToPanel(tensor: Tensor, out: Panel): void {
  const [rows, count] = tensor.shape;
  const values = tensor.dataSync();
  for (let row = 0; row < rows; row++) out.data.set(values.subarray(row * count, (row + 1) * count), row * out.stride);
  out.count = count;
}
