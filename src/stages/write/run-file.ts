// Some of a target's runs in a file, from which any thread can draw them. Each is three int32: its row, its first
// column and the one past its last. They are in reading order.
import type { StripRuns } from "../../compute/kernels/strip-runs.js";
import { readAt, withDescriptor, writeAt } from "../../storage/descriptor.js";
import type { Components } from "../segment/components.js";

const FIELDS = 3;
const RUN_BYTES = 4 * FIELDS;
const BLOCK_RUNS = 128;

export interface RunFile {
  readonly path: string;
  readonly count: number;
  /** The row of the last run in each whole block of them. */
  readonly lastRows: readonly number[];
}

/** Those of the components that are large enough and `isWanted`. */
export function storeRuns(path: string, components: Components, isWanted: (index: number) => boolean): RunFile {
  const block = new Int32Array(FIELDS * BLOCK_RUNS);
  const lastRows: number[] = [];
  let held = 0;
  withDescriptor(path, "write", (file) => {
    components.eachRun(0, Number.POSITIVE_INFINITY, (index, row, start, end) => {
      if (!isWanted(index)) return;
      block[FIELDS * held] = row;
      block[FIELDS * held + 1] = start;
      block[FIELDS * held + 2] = end;
      if (++held < BLOCK_RUNS) return;
      writeAt(file, block, lastRows.length * block.byteLength);
      lastRows.push(row);
      held = 0;
    });
    writeAt(file, block.subarray(0, FIELDS * held), lastRows.length * block.byteLength);
  });
  return { path, count: BLOCK_RUNS * lastRows.length + held, lastRows };
}

/** Those in `rows` rows from `top`, of a grid that is `width` wide. */
export function readRuns({ path, count, lastRows }: RunFile, width: number, top: number, rows: number): StripRuns {
  const blocksAbove = (row: number): number => lastRows.findLastIndex((last) => last < row) + 1;
  const first = BLOCK_RUNS * blocksAbove(top);
  const values = new Int32Array(FIELDS * (Math.min(count, BLOCK_RUNS * (blocksAbove(top + rows) + 1)) - first));
  if (values.length > 0 && !withDescriptor(path, "read", (file) => readAt(file, values, RUN_BYTES * first)))
    throw new Error(`${path} has been cut short.`);
  // The places take less room than the runs, and so overwrite only what has been used.
  let length = 0;
  for (let at = 0; at < values.length; at += FIELDS) {
    const row = values[at] - top;
    if (row < 0 || row >= rows) continue;
    values[length++] = row * width + values[at + 1];
    values[length++] = row * width + values[at + 2];
  }
  return values.subarray(0, length);
}
