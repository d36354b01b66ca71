import { allFinished } from "../../../common/promises.js";
import type { Block } from "../../../compute/block.js";
import type { Size, Window } from "../../../geo/window.js";
import { checkHolds, type Source } from "../../../storage/source.js";
import { type Axis, checkShape, endOf, lengthsOf, type RawLayout } from "./layout.js";
import { bytesPerSample, reusedBytes, storedSamples } from "./samples.js";

/** The pixels of a scene, without its metadata. */
export interface SampleReader {
  readonly chunk: Size;
  readonly storage?: Size;
  read(window: Window): Promise<Block>;
  close(): Promise<void>;
}

/** A read shorter than this spends much of its time in the system call. */
export const RUN_BYTES = 2 ** 15;
/** To copy a shorter gap costs less than a call that skips it. */
const GAP_BYTES = 2 ** 12;
const CHUNK_BYTES = 2 ** 24;

export function checkWindow(name: string, scene: Size, { column, row, width, height }: Window): void {
  const inside = column >= 0 && row >= 0 && column + width <= scene.width && row + height <= scene.height;
  if (inside && width > 0 && height > 0 && [column, row, width, height].every(Number.isInteger)) return;
  throw new RangeError(`${name}: ${width} x ${height} pixels at row ${row}, column ${column} are not in the scene.`);
}

/** The fastest first. An axis of one sample may share its stride with the next. */
function axesOf(layout: RawLayout): Axis[] {
  const lengths = lengthsOf(layout);
  const axes: Axis[] = ["column", "band", "row"];
  return axes.sort((a, b) => layout.strides[a] - layout.strides[b] || lengths[a] - lengths[b]);
}

/** Whole lines (columns, if the file is column-major): one, or enough for long reads where bands lie apart. */
function chunkOf(layout: RawLayout): Size {
  const { width, height, bands, strides } = layout;
  const byRows = strides.row >= strides.column;
  const [length, lines, stride] = byRows ? [width, height, strides.row] : [height, width, strides.column];
  const pixels = Math.floor(CHUNK_BYTES / (bands * bytesPerSample(layout.dtype)));
  const wanted = bands > 1 && strides.band > stride ? Math.ceil(RUN_BYTES / stride) : 1;
  const along = Math.min(length, pixels);
  const across = Math.max(1, Math.min(lines, wanted, Math.floor(pixels / length)));
  return byRows ? { width: along, height: across } : { width: across, height: along };
}

/** How a window is read: `run` bytes at a time, along the axes that are left, into memory with these strides. */
interface Plan {
  readonly run: number;
  readonly stepped: readonly Axis[];
  readonly strides: Readonly<Record<Axis, number>>;
  readonly bytes: number;
}

function planOf(layout: RawLayout, axes: readonly Axis[], counts: Record<Axis, number>): Plan {
  const size = bytesPerSample(layout.dtype);
  const strides = { ...layout.strides };
  const stepped: Axis[] = [];
  let [run, useful, bytes] = [size, size, size];
  for (const axis of axes) {
    const span = (counts[axis] - 1) * strides[axis] + run;
    useful *= counts[axis];
    // One read takes in the gaps too, as long as most of it is wanted or they are short.
    const isWorthIt = span <= 1.25 * useful || strides[axis] - run < GAP_BYTES;
    if (stepped.length === 0 && isWorthIt && strides[axis] % size === 0) {
      run = bytes = span;
    } else {
      stepped.push(axis);
      strides[axis] = bytes;
      bytes *= counts[axis];
    }
  }
  return { run, stepped, strides, bytes };
}

/** Reads windows of an uncompressed cube into one reused buffer, in the file's own order. It takes over `source`. */
export function stridedReader(source: Source, layout: RawLayout): SampleReader {
  const size = bytesPerSample(layout.dtype);
  const axes = axesOf(layout);
  const memory = reusedBytes();

  async function read(window: Window): Promise<Block> {
    checkWindow(source.name, layout, window);
    const { column, row, width, height } = window;
    const counts = lengthsOf({ width, height, bands: layout.bands });
    const plan = planOf(layout, axes, counts);
    const bytes = memory(plan.bytes);
    const first = layout.offset + column * layout.strides.column + row * layout.strides.row;
    const fetching: Promise<void>[] = [];
    for (let index = 0; index * plan.run < plan.bytes; index++) {
      let [position, rest] = [first, index];
      for (const axis of plan.stepped) {
        position += (rest % counts[axis]) * layout.strides[axis];
        rest = Math.floor(rest / counts[axis]);
      }
      const pending = source.readInto(bytes.subarray(index * plan.run, (index + 1) * plan.run), position);
      if (pending && fetching.push(pending) === (source.readsAtOnce ?? 1)) await allFinished(fetching.splice(0));
    }
    await allFinished(fetching);
    return {
      width,
      height,
      data: storedSamples(bytes, layout.dtype, layout.littleEndian),
      columnStride: plan.strides.column / size,
      rowStride: plan.strides.row / size,
      bandStride: plan.strides.band / size,
    };
  }

  return { chunk: chunkOf(layout), read, close: () => source.close() };
}

/** A strided reader for a layout that a header claims, once it is within the limits and within the file. */
export function rawReader(source: Source, layout: RawLayout): SampleReader {
  checkShape(source.name, layout);
  checkHolds(source, endOf(layout));
  return stridedReader(source, layout);
}
