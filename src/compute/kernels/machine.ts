import { AsyncLocalStorage } from "node:async_hooks";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { bytesOf } from "../../common/bytes.js";
import { roundUp } from "../../common/numbers.js";
import { packagePath } from "../../common/package.js";
import type { Samples } from "../block.js";

/** For each kernel of c/kernels.h, the positions of the arrays that it writes. */
const WRITTEN = {
  join_planes: [5],
  undo_differences: [0],
  copy_runs: [7],
  inflate: [0, 3],
  pack: [9, 11, 12],
  gather_pixels: [6],
  tally_bands: [8, 9, 10],
  copy_columns: [5],
  gram: [5],
  cross: [6],
  make_slabs: [3, 4],
  multiply: [9],
  integer_gram: [6],
  make_pair_slabs: [3, 4],
  integer_norms: [10],
  dual_norms: [8, 9],
  positive_mean: [5],
  over_residual: [6],
  list_differing: [4],
  clip_to_shares: [0],
  select_rank: [0],
  rescale: [7],
  sparse_code: [9, 12],
  mahalanobis: [5],
  median_row: [3],
  weigh_place: [11, 12],
  mix_material: [5],
  screen_spectra: [4],
  bin_pixels: [8],
  centre_cloud: [0, 3],
  add_picked: [5],
  add_picked_squares: [5],
  rows_above: [3],
  split_at_rank: [1],
  add_moments: [2],
  halve: [4],
  encode_tiles: [6, 7],
  count_scores: [2],
  sum_from_top: [0],
  find_runs: [4],
  claim_runs: [5, 6],
  clear_outside_runs: [0],
  product: [5],
  dot_rows: [5],
  row_lengths: [3],
  add_multiple: [4],
  mirror: [3],
  orthonormalize: [0],
  cholesky: [0],
  eigen: [0, 2],
  step_residual: [6, 7, 8],
  step_coefficients: [8, 9, 10],
  widen_range: [2],
  draw_finite: [3],
  pool_highest: [5, 6],
  list_summits: [5],
  to_levels: [5],
  tally_levels: [2],
  hold_above: [7, 8, 9],
  count_clusters: [6, 7],
  cut_chips: [8],
  mean_diagonals: [6, 7],
  paint_channel: [6],
  pack_spectrum: [3, 4],
} as const;

type Kernel = (...args: (number | Samples)[]) => number;
export type Kernels = Readonly<Record<keyof typeof WRITTEN, Kernel>>;

/** The C kernels, compiled one way. */
export interface Machine {
  readonly kind: "native" | "wasm";
  readonly instructions: string;
  readonly kernels: Kernels;
  /** Says that `pack` will read parts of this array many times, and that it stays as it is until the next call. */
  hold(array: Samples): void;
}

type WasmExports = Record<keyof Kernels | "reserve", (...args: number[]) => number> & {
  memory: WebAssembly.Memory;
  __heap_base: WebAssembly.Global;
};

/** Copying arrays in and out costs a few percent beside a product, and spares every caller an allocator. */
function createWasmMachine(): Machine {
  const module = new WebAssembly.Module(readFileSync(packagePath("prebuilds/kernels.wasm")));
  const wasm = new WebAssembly.Instance(module).exports as WasmExports;
  const base = roundUp(wasm.__heap_base.value, 64);
  let held: Samples = new Uint8Array();

  function copyIn(array: Samples, address: number): void {
    wasm.reserve(address + array.byteLength);
    new Uint8Array(wasm.memory.buffer).set(bytesOf(array), address);
  }

  function call(name: keyof Kernels, args: (number | Samples)[]): number {
    let top = base + held.byteLength;
    const values = args.map((arg) => {
      if (typeof arg === "number") return arg;
      const within = arg.byteOffset - held.byteOffset;
      const isHeld = arg.buffer === held.buffer && within >= 0 && within + arg.byteLength <= held.byteLength;
      // A decoder may be refilling that array for the next block.
      if (isHeld && name === "pack") return base + within;
      const address = roundUp(top, 64);
      copyIn(arg, address);
      top = address + arg.byteLength;
      return address;
    });
    wasm.reserve(top);
    const result = wasm[name](...values);
    for (const position of WRITTEN[name]) {
      const array = args[position] as Samples;
      bytesOf(array).set(new Uint8Array(wasm.memory.buffer, values[position], array.byteLength));
    }
    return result;
  }

  const names = Object.keys(WRITTEN) as (keyof Kernels)[];
  const kernels = names.map((name): [string, Kernel] => [name, (...args) => call(name, args)]);
  return {
    kind: "wasm",
    instructions: "simd128",
    kernels: Object.fromEntries(kernels) as Kernels,
    hold(array) {
      held = array;
      copyIn(array, base);
    },
  };
}

let wasm: Machine | undefined;

export function wasmMachine(): Machine {
  wasm ??= createWasmMachine();
  return wasm;
}

let native: readonly Machine[] | undefined;

/** Best first; none where the addon is absent or does not load. HSDEMIX_INSTRUCTIONS keeps to one, or to `none`. */
export function nativeMachines(): readonly Machine[] {
  if (native) return native;
  if (process.env.HSDEMIX_INSTRUCTIONS === "none") return [];
  try {
    const path = packagePath(`prebuilds/${process.platform}-${process.arch}.node`);
    const offered: Record<string, Kernels> = createRequire(import.meta.url)(path);
    native = Object.entries(offered)
      .filter(([instructions]) => instructions === (process.env.HSDEMIX_INSTRUCTIONS || instructions))
      .map(([instructions, kernels]) => ({ kind: "native", instructions, kernels, hold() {} }));
  } catch {
    native = [];
  }
  return native;
}

/** Small algebra and decoding are everywhere, so they find their kernels here and not in an argument. */
const chosen: AsyncLocalStorage<Machine> = new AsyncLocalStorage();

/** The kernels of the run that is calling: the fastest at hand, unless it chose WebAssembly. */
export function currentMachine(): Machine {
  return chosen.getStore() ?? nativeMachines()[0] ?? wasmMachine();
}

/** Under the backend "wasm", all that `work` does runs no native code. Other runs in the process are not affected. */
export function withKernelsOf<T>(backend: string | undefined, work: () => T): T {
  return backend === "wasm" ? chosen.run(wasmMachine(), work) : work();
}
