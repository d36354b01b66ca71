import { type Axis, type Panel, plotSvg } from "../../outputs/plot.js";
import { writeNamedFile } from "../../storage/atomic-file.js";
import type { SweepResult } from "./result.js";

export function writeSweepPlot(path: string, { name, points, paperTop, automatic, best }: SweepResult): Promise<void> {
  const marks = [
    { name: "top of the paper's grid", lambda: paperTop },
    { name: "automatic", lambda: automatic },
    ...(best ? [{ name: "best AUC", lambda: best.lambda }] : []),
  ];
  const x = points.map(({ lambda }) => lambda);
  const panelOf = (key: "activeShare" | "objective" | "auc", axis: Axis): Panel => {
    const y = points.map((point) => point[key] ?? Number.NaN);
    const dots = marks.map(({ name, lambda }) => {
      const at = points.reduce((near, _, i) => (Math.abs(x[i] - lambda) < Math.abs(x[near] - lambda) ? i : near), 0);
      return { name: key === "activeShare" ? name : undefined, x: [x[at]], y: [y[at]], style: "dots" as const };
    });
    return { x: { label: "lambda", log: true }, y: axis, series: [{ x, y }, ...dots] };
  };
  const panels = [
    panelOf("activeShare", { label: "share of pixels active", log: true }),
    panelOf("objective", { label: "objective" }),
    ...(best ? [panelOf("auc", { label: "AUC" })] : []),
  ];
  return writeNamedFile(path, plotSvg(`Sweep of lambda for ${name}`, panels));
}
