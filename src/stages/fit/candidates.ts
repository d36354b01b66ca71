import { join } from "node:path";
import { kernelBackend } from "../../compute/kernels/backend.js";
import { currentMachine, type Machine } from "../../compute/kernels/machine.js";
import { dualNorms } from "../../compute/kernels/pixel-norms.js";
import { addCross, type Coding, type Penalty, sparseCode } from "../../compute/kernels/sparse-code.js";
import { add, type Matrix, zeros } from "../../compute/linalg/matrix.js";
import { createPanel, type Panel } from "../../compute/panel.js";
import type { Candidates, Sweep } from "../../demix/solvers/scene-solver.js";
import type { BandMapping } from "../../engine/band-mapping.js";
import { KEPT_PIXELS, readSpool } from "../../engine/panel-spool.js";
import { closeDescriptor, openDescriptor } from "../../storage/descriptor.js";
import { readFloats, writeFloats } from "../../storage/floats.js";
import type { Engine } from "../tasks.js";

/** Lends the coefficients of each panel in turn, as the last sweep left them. */
type CodeStore = (index: number, work: (s: Panel) => void) => void;

function* projected(machine: Machine, panels: Iterable<Panel>, rows: Matrix): Generator<[x: Panel, b: Panel]> {
  const multiplier = kernelBackend(machine).multiplier(rows);
  const b = createPanel(rows.rows, KEPT_PIXELS);
  for (const x of panels) {
    multiplier.apply(x, b);
    yield [x, b];
  }
}

function concatenate(parts: readonly Float32Array[]): Float32Array {
  const whole = new Float32Array(parts.reduce((sum, part) => sum + part.length, 0));
  let filled = 0;
  for (const part of parts) {
    whole.set(part, filled);
    filled += part.length;
  }
  return whole;
}

function dualsOf(machine: Machine, panels: Iterable<Panel>, rows: Matrix, penalty: Penalty): Float32Array {
  return concatenate(Array.from(projected(machine, panels, rows), ([, b]) => dualNorms(penalty, b)));
}

function sweepOver(machine: Machine, panels: Iterable<Panel>, codes: CodeStore, rows: Matrix, coding: Coding): Sweep {
  const total = {
    cross: zeros(rows.rows, rows.columns),
    products: zeros(rows.rows, rows.rows),
    active: 0,
    size: 0,
    violation: 0,
  };
  let index = 0;
  for (const [x, b] of projected(machine, panels, rows)) {
    codes(index++, (s) => {
      const { active, size, violation } = sparseCode(machine, coding, b, s);
      total.active += active;
      total.size += size;
      total.violation = Math.max(total.violation, violation);
      addCross(machine, s, x, total.cross);
      addCross(machine, s, s, total.products);
    });
  }
  return total;
}

function addSweeps(a: Sweep, b: Sweep): Sweep {
  return {
    cross: add(a.cross, b.cross),
    products: add(a.products, b.products),
    active: a.active + b.active,
    size: a.size + b.size,
    violation: Math.max(a.violation, b.violation),
  };
}

export function spoolDuals(spool: string, rows: Matrix, penalty: Penalty): Float32Array {
  return dualsOf(currentMachine(), readSpool(spool, rows.columns), rows, penalty);
}

export function spoolSweep(spool: string, codesPath: string, rows: Matrix, coding: Coding): Sweep {
  const file = openDescriptor(codesPath, "update");
  const s = createPanel(rows.rows, KEPT_PIXELS);
  const codes: CodeStore = (index, work) => {
    if (!readFloats(file, s.data, index * s.data.length)) s.data.fill(0);
    work(s);
    writeFloats(file, s.data, index * s.data.length);
  };
  try {
    return sweepOver(currentMachine(), readSpool(spool, rows.columns), codes, rows, coding);
  } finally {
    closeDescriptor(file);
  }
}

let codeFiles = 0;

/** Candidates in spool files, which the workers sweep side by side. */
export function spooledCandidates(
  engine: Engine,
  spools: readonly string[],
  mapping: BandMapping,
  scenePixels: number,
): Candidates {
  const { workers, scratch, watcher } = engine;
  const parts = spools.map((spool, i) => ({
    spool,
    worker: workers[i % workers.length],
    codes: join(scratch, `codes-${codeFiles++}`),
  }));
  return {
    scenePixels,
    async duals(rows, penalty) {
      const onPanel = mapping.toPanel(rows);
      return concatenate(
        await Promise.all(parts.map(({ worker, spool }) => worker.call("spoolDuals", spool, onPanel, penalty))),
      );
    },
    async sweep(rows, coding) {
      watcher.signal?.throwIfAborted();
      const onPanel = mapping.toPanel(rows);
      const sweeps = await Promise.all(
        parts.map(({ worker, spool, codes }) => worker.call("spoolSweep", spool, codes, onPanel, coding)),
      );
      const total = sweeps.reduce(addSweeps);
      return { ...total, cross: mapping.fromPanel(total.cross) };
    },
  };
}

/** A Collector's panels, taken for a whole scene. The coefficients last from one solve to the next, as a warm start. */
export function heldCandidates(machine: Machine, panels: readonly Panel[], mapping: BandMapping): Candidates {
  const held: Panel[] = [];
  return {
    scenePixels: panels.reduce((sum, panel) => sum + panel.count, 0),
    duals: async (rows, penalty) => dualsOf(machine, panels, mapping.toPanel(rows), penalty),
    async sweep(rows, coding) {
      const codes: CodeStore = (index, work) => {
        held[index] ??= createPanel(rows.rows, KEPT_PIXELS);
        work(held[index]);
      };
      const total = sweepOver(machine, panels, codes, mapping.toPanel(rows), coding);
      return { ...total, cross: mapping.fromPanel(total.cross) };
    },
  };
}
