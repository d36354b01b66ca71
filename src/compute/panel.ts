import { roundUp } from "../common/numbers.js";
import { currentMachine } from "./kernels/machine.js";

/** Every register block's width divides this. */
const STRIDE_STEP = 48;

/** Float32, with a row for each band and a column for each of `count` pixels. What lies past `count` means nothing. */
export interface Panel {
  readonly rows: number;
  readonly stride: number;
  readonly data: Float32Array;
  count: number;
}

/** An empty panel with room for `capacity` pixels. */
export function createPanel(rows: number, capacity: number): Panel {
  const stride = roundUp(capacity, STRIDE_STEP);
  return { rows, stride, data: new Float32Array(rows * stride), count: 0 };
}

/** A view of some rows, with the count as it is now. */
export function panelRows({ stride, data, count }: Panel, first: number, rows: number): Panel {
  return { rows, stride, count, data: data.subarray(first * stride, (first + rows) * stride) };
}

/** Appends those columns of `from` to `to`, which has room for them. */
export function appendColumns(from: Panel, columns: Int32Array, to: Panel): void {
  const { copy_columns } = currentMachine().kernels;
  copy_columns(from.data, from.stride, columns, columns.length, from.rows, to.data.subarray(to.count), to.stride);
  to.count += columns.length;
}
