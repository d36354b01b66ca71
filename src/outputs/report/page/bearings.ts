import { roundStep } from "../../plot.js";
import type { Ground } from "../data.js";
import { lengthText } from "../format.js";
import type { Camera } from "./camera.js";
import { byId } from "./dom.js";

const SHORTEST_SCALE_BAR = 52;

/** The north arrow and the scale bar. A scene with no position has only the bar, in pixels. */
export function showBearings(ground: Ground | null, { matrix, zoom }: Camera): void {
  const perScreenPixel = (ground ? Math.hypot(ground[0], ground[1]) : 1) / zoom;
  const length = roundStep(SHORTEST_SCALE_BAR * perScreenPixel);
  byId("scale").textContent = ground ? lengthText(length) : `${length} px`;
  byId("scale").style.width = `${length / perScreenPixel}px`;
  for (const id of ["north", "north-letter"]) byId(id).hidden = !ground;
  if (!ground) return;
  const groundToCanvas = matrix.multiply(new DOMMatrix([...ground, 0, 0]).inverse());
  byId("north").style.rotate = `${Math.atan2(groundToCanvas.c, -groundToCanvas.d)}rad`;
}
