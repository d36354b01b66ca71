// A country or a coastline reaches far beyond where a scene's projection holds, so it is cut down before it is projected.
import type { Bounds } from "../points.js";
import { type Path, PathBuilder, type Shape } from "./feature.js";

/** In degrees. A chord this long strays from the line that it stands for by a few centimetres. */
const LONGEST_EDGE = 0.01;

/** Keeps the side of one edge of a box, as Sutherland and Hodgman (1974) do. What lay beyond runs along that edge. */
function cut(path: Path, isClosed: boolean, axis: 0 | 1, edge: number, side: 1 | -1): Path {
  const kept = new PathBuilder();
  for (let i = 0; i < path.length; i += 2) {
    const next = isClosed ? (i + 2) % path.length : Math.min(i + 2, path.length - 2);
    const [here, there] = [side * (path[i + axis] - edge), side * (path[next + axis] - edge)];
    if (here >= 0) kept.add(path[i], path[i + 1]);
    if (here >= 0 === there >= 0) continue;
    const share = here / (here - there);
    kept.add(path[i] + share * (path[next] - path[i]), path[i + 1] + share * (path[next + 1] - path[i + 1]));
  }
  return kept.finish();
}

function densified(path: Path, isClosed: boolean): Path {
  const dense = new PathBuilder();
  for (let i = 0; i < path.length; i += 2) {
    const next = isClosed ? (i + 2) % path.length : Math.min(i + 2, path.length - 2);
    const [dx, dy] = [path[next] - path[i], path[next + 1] - path[i + 1]];
    const steps = Math.ceil(Math.min(Math.hypot(dx, dy), 360) / LONGEST_EDGE) || 1;
    for (let step = 0; step < steps; step++)
      dense.add(path[i] + (dx * step) / steps, path[i + 1] + (dy * step) / steps);
  }
  return dense.finish();
}

/** The part of a line or polygon, in degrees, that is within the box. Its edges are short enough to project. */
export function clipped({ kind, paths }: Shape, { left, top, right, bottom }: Bounds): Shape {
  const isClosed = kind === "polygon";
  const within = paths.map((path) => {
    const across = cut(cut(path, isClosed, 0, left, 1), isClosed, 0, right, -1);
    return densified(cut(cut(across, isClosed, 1, top, 1), isClosed, 1, bottom, -1), isClosed);
  });
  return { kind, paths: within.filter(({ length }) => length > 0) };
}
