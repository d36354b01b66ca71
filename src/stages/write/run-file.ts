// Some of a target's runs in a file, from which any thread can draw them. Each is three int32: its row, its first
// column and the one past its last. They are in reading order.
import type { StripRuns } from "../../compute/kernels/strip-runs.js";
import { readAt, withDescriptor, writeAt } from "../../storage/descriptor.js";
import type { Components } from "../segment/components.js";

const FIELDS = 3;
const RUN_BYTES = 4 * FIELDS;
const RUNS_AT_ONCE = 1024;

export interface RunFile {
  readonly path: string;
  readonly count: number;
}

/** Those of the components that are large enough and `isWanted`. */
export function storeRuns(path: string, components: Components, isWanted: (index: number) => boolean): RunFile {
  const held = new Int32Array(FIELDS * RUNS_AT_ONCE);
  let [stored, count] = [0, 0];
  withDescriptor(path, "write", (file) => {
    const flush = (): void => {
      writeAt(file, held.subarray(0, FIELDS * (count - stored)), RUN_BYTES * stored);
      stored = count;
    };
    components.eachRun(0, Number.POSITIVE_INFINITY, (index, row, start, end) => {
      if (!isWanted(index)) return;
      const at = FIELDS * (count++ - stored);
      held[at] = row;
      held[at + 1] = start;
      held[at + 2] = end;
      if (count - stored === RUNS_AT_ONCE) flush();
    });
    flush();
  });
  return { path, count };
}

/** Those in `rows` rows from `top`, of a grid that is `width` wide. */
export function readRuns({ path, count }: RunFile, width: number, top: number, rows: number): StripRuns {
  if (count === 0) return new Int32Array();
  return withDescriptor(path, "read", (file) => {
    const read = (into: Int32Array, run: number): Int32Array => {
      if (!readAt(file, into, RUN_BYTES * run)) throw new Error(`${path} has been cut short.`);
      return into;
    };
    const probe = new Int32Array(1);
    const firstFrom = (row: number): number => {
      let [low, high] = [0, count];
      while (low < high) {
        const middle = Math.floor((low + high) / 2);
        if (read(probe, middle)[0] < row) low = middle + 1;
        else high = middle;
      }
      return low;
    };
    const first = firstFrom(top);
    const found = firstFrom(top + rows) - first;
    // The places take less room than the runs, and so overwrite only what has been used.
    const values = read(new Int32Array(FIELDS * found), first);
    for (let run = 0; run < found; run++) {
      const offset = (values[FIELDS * run] - top) * width;
      values[2 * run] = offset + values[FIELDS * run + 1];
      values[2 * run + 1] = offset + values[FIELDS * run + 2];
    }
    return values.subarray(0, 2 * found);
  });
}
