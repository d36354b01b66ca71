import type { Backend, Multiplier } from "../backend.js";
import type { Iterates, IteratesProblem } from "../iterates.js";
import { type Matrix, rowOf, times, transpose, zeros } from "../linalg/matrix.js";
import { createPanel, type Panel, panelRows } from "../panel.js";
import type { Arena } from "./arena.js";

interface State {
  readonly m: Panel;
  readonly z: Panel;
  readonly carried: Panel;
  /** G above move, so that one product takes both. */
  readonly stacked: Panel;
  readonly s: Panel;
  readonly v: Panel;
}

function sumOfSquares({ rows, stride, count, data }: Panel): number {
  let sum = 0;
  for (let row = 0; row < rows * stride; row += stride) for (let at = row; at < row + count; at++) sum += data[at] ** 2;
  return sum;
}

/** What PanelIterates takes of its arena for each pixel. */
export function iterateValues(bands: number, atoms: number): number {
  return 4 * bands + 2 * atoms;
}

/** Takes each panel through a whole iteration while it is in the cache. */
export class PanelIterates implements Iterates {
  private readonly states: State[];
  private readonly toBands: Multiplier;
  private readonly toAtoms: Multiplier;
  private readonly change: Panel;
  private readonly foreground: Panel;
  private readonly ahead: Panel;
  private readonly gradient: Panel;

  constructor(
    private readonly backend: Backend,
    private readonly problem: IteratesProblem,
    arena: Arena,
  ) {
    const { pixels, transform, coefficients, atoms, step } = problem;
    const { stride } = pixels[0];
    this.toBands = backend.multiplier(transpose(atoms));
    this.toAtoms = backend.multiplier(times(step / (1 - step), atoms));
    this.change = createPanel(atoms.columns, stride);
    this.foreground = createPanel(atoms.columns, stride);
    this.ahead = createPanel(atoms.rows, stride);
    this.gradient = createPanel(atoms.rows, stride);
    const normalize = transform && backend.multiplier(transform);
    this.states = coefficients.map((s, i) => {
      const m = normalize ? arena.panel(atoms.columns, s) : pixels[i];
      const [z, carried] = [0, 1].map(() => arena.panel(atoms.columns, s));
      const stacked = arena.panel(atoms.columns + atoms.rows, s);
      const state = { m, z, carried, stacked, s, v: arena.panel(atoms.rows, s) };
      normalize?.apply(pixels[i], m);
      // With no change and nothing carried, this step leaves G = M - DS.
      this.toBands.apply(s, this.foreground);
      this.stepResidual(state, 0);
      return state;
    });
    normalize?.dispose();
  }

  advance(clip: Matrix, momentum: number, cut: number): void {
    const { rows: atoms, columns: bands, data } = this.problem.atoms;
    const joined = zeros(bands, bands + atoms);
    for (let band = 0; band < bands; band++) {
      const row = rowOf(joined, band);
      row.set(rowOf(clip, band));
      for (let atom = 0; atom < atoms; atom++) row[bands + atom] = -data[atom * bands + band];
    }
    const finish = this.backend.multiplier(joined);
    for (const state of this.states) {
      finish.apply(state.stacked, this.change);
      this.lookAhead(state, momentum);
      this.toBands.apply(this.ahead, this.foreground);
      this.stepResidual(state, momentum);
      this.toAtoms.apply(state.carried, this.gradient);
      this.stepCoefficients(state, momentum, cut);
    }
    finish.dispose();
  }

  gram(): Matrix {
    const bands = this.problem.atoms.columns;
    const sum = this.backend.gram(bands, this.ahead.stride);
    for (const { stacked } of this.states) sum.add(panelRows(stacked, 0, bands));
    return sum.total();
  }

  squares(): [number, number] {
    const total = (part: "v" | "s"): number => this.states.reduce((sum, state) => sum + sumOfSquares(state[part]), 0);
    return [total("v"), total("s")];
  }

  /** S is there already. */
  finish(): void {}

  dispose(): void {
    this.toBands.dispose();
    this.toAtoms.dispose();
  }

  private lookAhead({ s, v }: State, momentum: number): void {
    const [ahead, now, velocity] = [this.ahead.data, s.data, v.data];
    for (let at = 0; at < ahead.length; at++) ahead[at] = now[at] + momentum * velocity[at];
    this.ahead.count = s.count;
  }

  private stepResidual({ m, z, carried, stacked }: State, momentum: number): void {
    const { change, foreground, problem, backend } = this;
    const given = [m.data, change.data, foreground.data, m.data.length, 1 - problem.step, momentum];
    backend.machine.kernels.step_residual(...given, z.data, carried.data, panelRows(stacked, 0, m.rows).data);
  }

  private stepCoefficients({ m, stacked, s, v }: State, momentum: number, cut: number): void {
    const { ahead, gradient, problem, backend } = this;
    const penalty = [Number(problem.penalty.sparsity === "entry"), Number(problem.penalty.nonnegative)];
    const given = [ahead.data, gradient.data, s.rows, s.stride, momentum, cut, ...penalty];
    backend.machine.kernels.step_coefficients(...given, s.data, v.data, panelRows(stacked, m.rows, s.rows).data);
  }
}
