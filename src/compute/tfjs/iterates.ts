import type { Iterates, IteratesProblem } from "../iterates.js";
import type { Matrix } from "../linalg/matrix.js";
import type { Tensor, TensorFlow } from "./load.js";
import { copyToPanel, matrixTensor, panelTensor } from "./tensors.js";

type State = Readonly<Record<"z" | "carried" | "g" | "move" | "s" | "v", Tensor>>;

/** Keeps the iterates in tensors, one for each panel, so that the temporaries do not grow with the tile. */
export class TensorIterates implements Iterates {
  private readonly atoms: Tensor;
  private readonly pixels: Tensor[];
  private readonly states: State[];

  constructor(
    private readonly tf: TensorFlow,
    private readonly problem: IteratesProblem,
  ) {
    const { pixels, transform, atoms } = problem;
    this.atoms = matrixTensor(tf, atoms);
    this.pixels = pixels.map((panel) =>
      tf.tidy(() => matrixTensor(tf, transform).matMul(panelTensor(tf, { ...panel, rows: transform.columns }))),
    );
    this.states = this.pixels.map((m) => {
      const [move, s, v] = [0, 1, 2].map(() => tf.zeros([atoms.rows, m.shape[1]]));
      // G may be anything, since the first clip is zero.
      return { z: m.clone(), carried: m.clone(), g: m.clone(), move, s, v };
    });
  }

  advance(clip: Matrix, momentum: number, cut: number): Matrix {
    const { tf, states } = this;
    const clipping = matrixTensor(tf, clip);
    let gram = tf.zeros([clip.rows, clip.rows]);
    for (const [i, state] of states.entries()) {
      const earlier = gram;
      states[i] = tf.tidy(() => this.next(state, this.pixels[i], clipping, momentum, cut));
      gram = tf.tidy(() => earlier.add(states[i].g.matMul(states[i].g, false, true)));
      tf.dispose([state, earlier]);
    }
    const data = new Float64Array(gram.dataSync());
    tf.dispose([clipping, gram]);
    return { ...clip, data };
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
    const z = last.carried.add(clip.matMul(last.g)).sub(atoms.matMul(last.move, true));
    const carried = z.mul((1 - step) * (1 + momentum)).sub(last.z.mul((1 - step) * momentum));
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
