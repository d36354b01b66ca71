import type { Matrix } from "../../compute/linalg/matrix.js";
import { appendColumns, createPanel } from "../../compute/panel.js";
import type { Pass } from "../../engine/pass.js";
import type { PixelReader } from "../../engine/pixel-reader.js";
import { StackedProduct } from "../../engine/stacked-product.js";
import { type Runs, startSum } from "./pass.js";

export interface RestSpec {
  readonly runs: Runs;
  /** One row for each sum. A pixel is left out of that sum where its product with the row is above zero. */
  readonly filters: Matrix;
}

/** Adds up the sums of the pixels that hold none of a common material, for each such material. */
export function restPass(reader: PixelReader, { runs, filters }: RestSpec): Pass<Matrix[]> {
  const { backend, shape } = reader;
  const sums = Array.from({ length: filters.rows }, () => startSum(reader, runs));
  const bank = new StackedProduct(backend, [filters]);
  const rest = createPanel(shape.rows, shape.stride);
  const columns = Int32Array.from({ length: shape.stride }, (_, column) => column);
  return {
    tile: (window) =>
      reader.read(window, (panel) => {
        bank.apply(panel);
        const { data, stride } = bank.productOf(filters);
        for (const [i, sum] of sums.entries()) {
          rest.count = 0;
          appendColumns(
            panel,
            columns.subarray(0, panel.count).filter((column) => data[i * stride + column] <= 0),
            rest,
          );
          if (rest.count > 0) sum.add(rest);
        }
      }),
    finish: () => sums.map((sum) => sum.total()),
    dispose: () => bank.dispose(),
  };
}
