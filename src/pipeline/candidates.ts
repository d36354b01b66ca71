import { closeSync, constants, openSync } from "node:fs";
import { join } from "node:path";
import type { Backend } from "../compute/backend.js";
import { kernelBackend } from "../compute/kernel-backend.js";
import { bestMachine, type Machine, wasmMachine } from "../compute/machine.js";
import { add, type Matrix, zeros } from "../compute/matrix.js";
import { createPanel, type Panel } from "../compute/panel.js";
import { dualNorms } from "../compute/pixel-norms.js";
import { addCross, type Coding, type Penalty, sparseCode } from "../compute/sparse-code.js";
import type { Candidates, Sweep } from "../demix/scene-solver.js";
import { readFloats, writeFloats } from "./files.js";
import type { Framing } from "./framing.js";
import { KEPT_PIXELS, readSpool } from "./spool.js";
import type { Engine } from "./tasks.js";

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

function machineOf(kind: Backend["machine"]["kind"]): Machine {
  return kind === "wasm" ? wasmMachine() : bestMachine();
}

export function spoolDuals(kind: Machine["kind"], spool: string, rows: Matrix, penalty: Penalty): Float32Array {
  return dualsOf(machineOf(kind), readSpool(spool, rows.columns), rows, penalty);
}

export function spoolSweep(
  kind: Machine["kind"],
  spool: string,
  codesPath: string,
  rows: Matrix,
  coding: Coding,
): Sweep {
  const file = openSync(codesPath, constants.O_RDWR | constants.O_CREAT);
  const s = createPanel(rows.rows, KEPT_PIXELS);
  const codes: CodeStore = (index, work) => {
    if (!readFloats(file, s.data, index * s.data.length)) s.data.fill(0);
    work(s);
    writeFloats(file, s.data, index * s.data.length);
  };
  try {
    return sweepOver(machineOf(kind), readSpool(spool, rows.columns), codes, rows, coding);
  } finally {
    closeSync(file);
  }
}

let codeFiles = 0;

/** Candidates in spool files, which the lanes sweep side by side. */
export function spooledCandidates(
  engine: Engine,
  spools: readonly string[],
  framing: Framing,
  scenePixels: number,
): Candidates {
  const { lanes, backend, scratch, watcher } = engine;
  const { kind } = backend.machine;
  const parts = spools.map((spool, i) => ({
    spool,
    lane: lanes[i % lanes.length],
    codes: join(scratch, `codes-${codeFiles++}`),
  }));
  return {
    scenePixels,
    async duals(rows, penalty) {
      const onPanel = framing.toPanel(rows);
      return concatenate(
        await Promise.all(parts.map(({ lane, spool }) => lane.call("spoolDuals", kind, spool, onPanel, penalty))),
      );
    },
    async sweep(rows, coding) {
      watcher.signal?.throwIfAborted();
      const onPanel = framing.toPanel(rows);
      const sweeps = await Promise.all(
        parts.map(({ lane, spool, codes }) => lane.call("spoolSweep", kind, spool, codes, onPanel, coding)),
      );
      const total = sweeps.reduce(addSweeps);
      return { ...total, cross: framing.fromPanel(total.cross) };
    },
  };
}

/** A Collector's panels, taken for a whole scene. The coefficients last from one solve to the next, as a warm start. */
export function heldCandidates(machine: Machine, panels: readonly Panel[], framing: Framing): Candidates {
  const held: Panel[] = [];
  return {
    scenePixels: panels.reduce((sum, panel) => sum + panel.count, 0),
    duals: async (rows, penalty) => dualsOf(machine, panels, framing.toPanel(rows), penalty),
    async sweep(rows, coding) {
      const codes: CodeStore = (index, work) => {
        held[index] ??= createPanel(rows.rows, KEPT_PIXELS);
        work(held[index]);
      };
      const total = sweepOver(machine, panels, codes, framing.toPanel(rows), coding);
      return { ...total, cross: framing.fromPanel(total.cross) };
    },
  };
}
