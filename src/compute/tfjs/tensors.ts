import type { Matrix } from "../linalg/matrix.js";
import type { Panel } from "../panel.js";
import type { Tensor, TensorFlow } from "./load.js";

export function matrixTensor(tf: TensorFlow, { rows, columns, data }: Matrix): Tensor {
  return tf.tensor(new Float32Array(data), [rows, columns]);
}

/** The pixels of a panel's first `rows` rows. A full panel's tensor may share its memory, and lasts only as that does. */
export function panelTensor(tf: TensorFlow, panel: Panel, rows: number = panel.rows): Tensor {
  const { stride, count, data } = panel;
  if (count === stride) return tf.tensor(data.subarray(0, rows * count), [rows, count]);
  const values = new Float32Array(rows * count);
  for (let row = 0; row < rows; row++) values.set(data.subarray(row * stride, row * stride + count), row * count);
  return tf.tensor(values, [rows, count]);
}

export function copyToPanel(tensor: Tensor, out: Panel): void {
  const [rows, count] = tensor.shape;
  const values = tensor.dataSync();
  for (let row = 0; row < rows; row++) out.data.set(values.subarray(row * count, (row + 1) * count), row * out.stride);
  out.count = count;
}
