import util from "node:util";
import { isMainThread } from "node:worker_threads";
import { hasPeer, loadPeer } from "../../common/peer.js";

type Operand = Tensor | number;

/** What hsdemix uses of a tensor. The peer is optional, so its own types may be absent. */
export interface Tensor {
  readonly shape: readonly number[];
  add(other: Operand): Tensor;
  sub(other: Operand): Tensor;
  mul(other: Operand): Tensor;
  div(other: Operand): Tensor;
  minimum(other: Operand): Tensor;
  maximum(other: Operand): Tensor;
  relu(): Tensor;
  square(): Tensor;
  sqrt(): Tensor;
  sum(axis?: number): Tensor;
  matMul(other: Tensor, transposeThis?: boolean, transposeOther?: boolean): Tensor;
  dataSync(): Float32Array;
}

export interface TensorFlow {
  tensor(values: Float32Array, shape: number[]): Tensor;
  zeros(shape: number[]): Tensor;
  /** Frees every tensor that `work` makes, except those that it returns. */
  tidy<T>(work: () => T): T;
  dispose(tensors: object): void;
}

const CPU_PACKAGE = "@tensorflow/tfjs-node";
export const GPU_PACKAGE = "@tensorflow/tfjs-node-gpu";

/** Node 23 removed these, and tfjs-node 4.22 still calls them. */
const REMOVED_HELPERS: Record<string, (value: unknown) => boolean> = {
  isArray: Array.isArray,
  isNullOrUndefined: (value) => value === null || value === undefined,
};

/**
 * tfjs-node adds the names of each operation's attributes to a table that all threads share without a lock. Once every
 * kind of operation that we use has run here, the workers only read it.
 */
function nameAttributes(tf: TensorFlow): void {
  tf.tidy(() => {
    const x = tf.tensor(Float32Array.of(1), [1, 1]);
    x.matMul(x)
      .add(tf.zeros([1, 1]))
      .sub(x)
      .mul(x)
      .div(x)
      .minimum(x)
      .maximum(x)
      .relu()
      .square()
      .sqrt()
      .sum(0);
  });
}

/** The GPU build where it is installed, else the CPU build. The first call's `threads` holds for the process. */
export function loadTensorFlow(threads?: number): { tf: TensorFlow; name: string } {
  // Node 22 has the helpers but warns at their use, so they are replaced there too.
  Object.assign(util, REMOVED_HELPERS);
  // TensorFlow otherwise prints notes on the processor to standard error.
  process.env.TF_CPP_MIN_LOG_LEVEL ??= "2";
  if (threads) process.env.TF_NUM_INTRAOP_THREADS ??= String(threads);
  const name = hasPeer(GPU_PACKAGE) ? GPU_PACKAGE : CPU_PACKAGE;
  const tf = loadPeer<TensorFlow>(name, "--backend tfjs");
  if (isMainThread) nameAttributes(tf);
  return { tf, name };
}
