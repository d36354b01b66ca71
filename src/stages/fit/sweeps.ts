// A worker's part in the fit: it shows its candidates to many targets at once, whose filters make one product.
import { kernelBackend } from "../../compute/kernels/backend.js";
import { currentMachine } from "../../compute/kernels/machine.js";
import { dualNorms } from "../../compute/kernels/pixel-norms.js";
import { addCross, type Coding, type Penalty, sparseCode } from "../../compute/kernels/sparse-code.js";
import { type Matrix, zeros } from "../../compute/linalg/matrix.js";
import { createPanel, type Panel, panelRows } from "../../compute/panel.js";
import type { Sweep } from "../../demix/solvers/scene-solver.js";
import { KEPT_PIXELS, readSpool } from "../../engine/panel-spool.js";
import type { Pass } from "../../engine/pass.js";
import type { PixelReader } from "../../engine/pixel-reader.js";
import { StackedProduct } from "../../engine/stacked-product.js";
import { closeDescriptor, openDescriptor } from "../../storage/descriptor.js";
import { readFloats, writeFloats } from "../../storage/floats.js";

/** What one target asks of the candidates. Its `rows` multiply a panel to give b. */
interface Request {
  readonly rows: Matrix;
}

export interface DualsRequest extends Request {
  readonly penalty: Penalty;
}

export interface SweepRequest extends Request {
  readonly coding: Coding;
  /** Where its coefficients begin among those of all the targets. */
  readonly firstAtom: number;
}

/** Each part of the candidates has files of its own, which are named from `prefix`. */
export interface Batch<Asked extends Request> {
  readonly requests: readonly Asked[];
  readonly prefix: string;
}

export interface SweepBatch extends Batch<SweepRequest> {
  /** Of all the targets, whether or not they ask now. */
  readonly atoms: number;
}

interface PanelWork<Result> extends Omit<Pass<Result>, "tile"> {
  add(x: Panel): void;
}

type Work<Spec, Result> = (spec: Spec, part: number, stride: number) => PanelWork<Result>;

export function bankOf(requests: readonly Request[], stride: number): StackedProduct {
  const backend = { ...kernelBackend(currentMachine()), panelPixels: stride };
  return new StackedProduct(
    backend,
    requests.map(({ rows }) => rows),
  );
}

/** Solves for each target's s in the panels that it is given, and adds up the sums. */
export class Sweeper {
  readonly totals: { -readonly [Key in keyof Sweep]: Sweep[Key] }[];
  private readonly bank: StackedProduct;

  constructor(
    private readonly requests: readonly SweepRequest[],
    stride: number,
  ) {
    this.bank = bankOf(requests, stride);
    this.totals = requests.map(({ rows: { rows, columns } }) => {
      return { cross: zeros(rows, columns), products: zeros(rows, rows), active: 0, size: 0, violation: 0 };
    });
  }

  /** `codes` has the coefficients of all the targets as the last sweep left them, and receives the new ones. */
  add(x: Panel, codes: Panel): void {
    const machine = currentMachine();
    this.bank.apply(x);
    for (let i = 0; i < this.requests.length; i++) {
      const { rows, coding, firstAtom } = this.requests[i];
      const total = this.totals[i];
      const s = panelRows(codes, firstAtom, rows.rows);
      const { active, size, violation } = sparseCode(machine, coding, this.bank.productOf(rows), s);
      total.active += active;
      total.size += size;
      total.violation = Math.max(total.violation, violation);
      if (size === 0) continue;
      addCross(machine, s, x, total.cross);
      addCross(machine, s, s, total.products);
    }
  }
}

export function dualsPath(prefix: string, part: number, request: number): string {
  return `${prefix}-${part}-${request}`;
}

function sweeping({ requests, prefix, atoms }: SweepBatch, part: number, stride: number): PanelWork<Sweep[]> {
  const sweeper = new Sweeper(requests, stride);
  const codes = createPanel(atoms, stride);
  const file = openDescriptor(`${prefix}-${part}`, "update");
  let position = 0;
  return {
    add(x) {
      if (!readFloats(file, codes.data, position)) codes.data.fill(0);
      sweeper.add(x, codes);
      writeFloats(file, codes.data, position);
      position += codes.data.length;
    },
    finish: () => sweeper.totals,
    dispose: () => closeDescriptor(file),
  };
}

/** Writes each target's duals to a file, as memory must not grow with pixels times targets. It gives their count. */
function listingDuals({ requests, prefix }: Batch<DualsRequest>, part: number, stride: number): PanelWork<number> {
  const bank = bankOf(requests, stride);
  const files = requests.map((_, i) => openDescriptor(dualsPath(prefix, part, i), "write"));
  let count = 0;
  return {
    add(x) {
      bank.apply(x);
      for (const [i, { rows, penalty }] of requests.entries())
        writeFloats(files[i], dualNorms(penalty, bank.productOf(rows)), count);
      count += x.count;
    },
    finish: () => count,
    dispose() {
      for (const file of files) closeDescriptor(file);
    },
  };
}

type SpoolTask<Spec, Result> = (spool: string, spec: Spec, part: number) => Result;

function overSpool<Spec extends Batch<Request>, Result>(start: Work<Spec, Result>): SpoolTask<Spec, Result> {
  return (spool, spec, part) => {
    const work = start(spec, part, KEPT_PIXELS);
    try {
      for (const x of readSpool(spool, spec.requests[0].rows.columns)) work.add(x);
      return work.finish();
    } finally {
      work.dispose();
    }
  };
}

type ScenePass<Spec, Result> = (reader: PixelReader, spec: Spec, worker: number) => Pass<Result>;

function overScene<Spec, Result>(start: Work<Spec, Result>): ScenePass<Spec, Result> {
  return (reader, spec, worker) => {
    const work = start(spec, worker, reader.shape.stride);
    return { ...work, tile: (window) => reader.read(window, work.add) };
  };
}

export const spoolDuals: SpoolTask<Batch<DualsRequest>, number> = overSpool(listingDuals);
export const spoolSweep: SpoolTask<SweepBatch, Sweep[]> = overSpool(sweeping);
export const dualsPass: ScenePass<Batch<DualsRequest>, number> = overScene(listingDuals);
export const sweepPass: ScenePass<SweepBatch, Sweep[]> = overScene(sweeping);
