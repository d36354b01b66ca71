import type { Iterates, IteratesProblem } from "../iterates.js";
import type { Matrix } from "../linalg/matrix.js";
import type { Tensor, TensorFlow } from "./load.js";
import { copyToPanel, matrixTensor, panelTensor } from "./tensors.js";

/** Null stands for the zeros of the start, which would cost as much to add as anything else. */
type State = Readonly<Record<"g" | "move" | "s" | "v", Tensor> & Record<"z" | "carried", Tensor | null>>;

/** Keeps the iterates in tensors, one for each panel, so that the temporaries do not grow with the tile. */
export class TensorIterates implements Iterates {
  private readonly atoms: Tensor;
  private readonly pixels: Tensor[];
  private readonly states: State[];

  constructor(
    private readonly tf: TensorFlow,
    private readonly problem: IteratesProblem,
  ) {
    const { pixels, transform, atoms, coefficients } = problem;
    const normalize = transform && matrixTensor(tf, transform);
    this.atoms = matrixTensor(tf, atoms);
    this.pixels = pixels.map((panel) =>
      tf.tidy(() => normalize?.matMul(panelTensor(tf, panel, normalize.shape[1])) ?? panelTensor(tf, panel)),
    );
    this.states = this.pixels.map((m, i) =>
      tf.tidy(() => {
        const s = panelTensor(tf, coefficients[i]);
        const [move, v] = [0, 1].map(() => tf.zeros([...s.shape]));
        return { z: null, carried: null, g: m.sub(this.atoms.matMul(s, true)), move, s, v };
      }),
    );
    tf.dispose([normalize]);
  }

  advance(clip: Matrix, momentum: number, cut: number): void {
    const { tf, states } = this;
    const clipping = matrixTensor(tf, clip);
    for (const [i, state] of states.entries()) {
      states[i] = tf.tidy(() => this.next(state, this.pixels[i], clipping, momentum, cut));
      tf.dispose(state);
    }
    tf.dispose(clipping);
  }

  gram(): Matrix {
    const { tf, states } = this;
    const { columns } = this.problem.atoms;
    let sum = tf.zeros([columns, columns]);
    for (const { g } of states) {
      const earlier = sum;
      sum = tf.tidy(() => earlier.add(g.matMul(g, false, true)));
      tf.dispose(earlier);
    }
    const data = new Float64Array(sum.dataSync());
    tf.dispose(sum);
    return { rows: columns, columns, data };
  }

  squares(): [number, number] {
    const total = (part: "v" | "s"): number =>
      this.tf.tidy(() => this.states.reduce((sum, state) => sum + state[part].square().sum().dataSync()[0], 0));
    return [total("v"), total("s")];
  }

  finish(): void {
    for (const [i, { s }] of this.states.entries()) copyToPanel(s, this.problem.coefficients[i]);
  }

  dispose(): void {
    this.tf.dispose([this.atoms, this.pixels, this.states]);
  }

  private next(last: State, m: Tensor, clip: Tensor, momentum: number, cut: number): State {
    const { atoms } = this;
    const { step, penalty } = this.problem;
    const clipped = clip.matMul(last.g);
    const z = last.carried ? last.carried.add(clipped).sub(atoms.matMul(last.move, true)) : clipped;
    const kept = z.mul((1 - step) * (1 + momentum));
    const carried = last.z ? kept.sub(last.z.mul((1 - step) * momentum)) : kept;
    const coasting = last.v.mul(momentum);
    const ahead = last.s.add(coasting);
    const g = m.sub(atoms.matMul(ahead, true)).sub(carried);

    const gradient = atoms.matMul(carried).mul(step / (1 - step));
    const value = ahead.add(gradient);
    const allowed = penalty.nonnegative ? value.relu() : value;
    const taken = this.takenFrom(allowed, cut);
    const move = gradient.sub(penalty.nonnegative ? value.sub(allowed).add(taken) : taken);
    return { z, carried, g, move, s: allowed.sub(taken), v: coasting.add(move) };
  }

  /** What shrinking by `cut` takes away. */
  private takenFrom(values: Tensor, cut: number): Tensor {
    if (this.problem.penalty.sparsity === "entry") return values.minimum(cut).maximum(-cut);
    const lengths = values.square().sum(0).sqrt();
    return values.div(lengths.div(cut).maximum(1));
  }
}
