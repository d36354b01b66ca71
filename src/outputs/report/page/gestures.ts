import type { Camera } from "./camera.js";
import { byId } from "./dom.js";

export interface GestureListener {
  moved(): void;
  clicked(x: number, y: number): void;
  hovered(point: DOMPoint | null): void;
}

const PAN_STEP = 80;
/** A press that travels no further than this is a click. */
const CLICK_SLACK = 5;

function listenToPointers(canvas: HTMLElement, camera: Camera, listener: GestureListener): void {
  const pressed = new Map<number, DOMPoint>();
  let travelled = 0;
  canvas.onpointerdown = ({ pointerId, offsetX, offsetY }) => {
    canvas.setPointerCapture(pointerId);
    pressed.set(pointerId, new DOMPoint(offsetX, offsetY));
    travelled = 0;
  };
  canvas.onpointermove = ({ pointerId, offsetX: x, offsetY: y }) => {
    const from = pressed.get(pointerId);
    if (!from) return listener.hovered(new DOMPoint(x, y));
    const other = [...pressed.values()].find((point) => point !== from);
    pressed.set(pointerId, new DOMPoint(x, y));
    travelled += Math.hypot(x - from.x, y - from.y);
    if (other) {
      const spread = Math.hypot(x - other.x, y - other.y) / Math.hypot(from.x - other.x, from.y - other.y);
      camera.zoomBy(spread || 1, other.x, other.y);
    } else camera.panBy(x - from.x, y - from.y);
    listener.moved();
  };
  canvas.onlostpointercapture = ({ pointerId }) => pressed.delete(pointerId);
  canvas.onpointerleave = () => listener.hovered(null);
  canvas.onclick = ({ offsetX, offsetY }) => travelled <= CLICK_SLACK && listener.clicked(offsetX, offsetY);
}

/** Moves the camera by mouse, touch, keys and the map's buttons. */
export function listenToGestures(canvas: HTMLElement, camera: Camera, listener: GestureListener): void {
  const moves: Record<string, () => void> = {
    "+": () => camera.zoomBy(2),
    "=": () => camera.zoomBy(2),
    "-": () => camera.zoomBy(0.5),
    "0": () => camera.showAll(),
    ArrowLeft: () => camera.panBy(PAN_STEP, 0),
    ArrowRight: () => camera.panBy(-PAN_STEP, 0),
    ArrowUp: () => camera.panBy(0, PAN_STEP),
    ArrowDown: () => camera.panBy(0, -PAN_STEP),
  };
  const perform = (event: Event, move: () => void): void => {
    event.preventDefault();
    move();
    listener.moved();
  };
  canvas.onkeydown = (event) => {
    if (event.key in moves && !event.ctrlKey && !event.metaKey && !event.altKey) perform(event, moves[event.key]);
  };
  for (const [id, key] of Object.entries({ "zoom-in": "+", "zoom-out": "-", "zoom-fit": "0" })) {
    byId(id).onclick = (event) => perform(event, moves[key]);
  }
  canvas.ondblclick = (event) => perform(event, () => camera.zoomBy(2, event.offsetX, event.offsetY));
  canvas.addEventListener(
    "wheel",
    (event) => perform(event, () => camera.zoomBy(2 ** (-event.deltaY / 250), event.offsetX, event.offsetY)),
    { passive: false },
  );
  listenToPointers(canvas, camera, listener);
}
