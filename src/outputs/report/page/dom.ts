import type { Size } from "../../../geo/window.js";

export function byId<T extends Element = HTMLElement>(id: string): T {
  const element = document.querySelector<T>(`#${id}`);
  if (!element) throw new Error(`The page has no #${id}.`);
  return element;
}

/** Strings among the children are always text, never markup. */
export function make<K extends keyof HTMLElementTagNameMap>(
  name: K,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[K] {
  const element = document.createElement(name);
  element.append(...children);
  return element;
}

export function sizeOf(element: Element): Size {
  return { width: element.clientWidth, height: element.clientHeight };
}

export function contextOf(canvas: HTMLCanvasElement): CanvasRenderingContext2D {
  const context = canvas.getContext("2d");
  if (!context) throw new Error("This browser cannot draw the map.");
  return context;
}

/** Clears a canvas for drawing `size` CSS pixels at the screen's own resolution. */
export function freshContext(canvas: HTMLCanvasElement, size: Size = sizeOf(canvas)): CanvasRenderingContext2D {
  canvas.width = Math.max(1, Math.round(size.width * devicePixelRatio));
  canvas.height = Math.max(1, Math.round(size.height * devicePixelRatio));
  const context = contextOf(canvas);
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}

/** Reports the pointer when it is pressed on an element, and for as long as it is dragged. */
export function onDrag(
  element: Element & GlobalEventHandlers,
  follow: (x: number, y: number, isFinger: boolean) => void,
): void {
  const report = (event: PointerEvent): void => {
    const { left, top } = element.getBoundingClientRect();
    if (element.hasPointerCapture(event.pointerId))
      follow(event.clientX - left, event.clientY - top, event.pointerType === "touch");
  };
  element.onpointermove = report;
  element.onpointerdown = (event) => {
    element.setPointerCapture(event.pointerId);
    report(event);
  };
}

/** Marks one of some buttons as the pressed one. */
export function press(buttons: Iterable<Element>, pressed: Element | undefined): void {
  for (const button of buttons) button.setAttribute("aria-pressed", String(button === pressed));
}

export function withClass<T extends HTMLElement>(className: string, element: T): T {
  return Object.assign(element, { className });
}

const NOTICE_MILLISECONDS = 8000;
let noticeTimer: number = 0;

/** Says what an action came to. A failure stays until it is clicked or replaced. */
export function announce(text: string, isFailure: boolean = false): void {
  const notice = withClass(isFailure ? "failure" : "", byId("notice"));
  notice.textContent = text;
  notice.onclick = () => notice.replaceChildren();
  clearTimeout(noticeTimer);
  if (!isFailure) noticeTimer = window.setTimeout(() => notice.replaceChildren(), NOTICE_MILLISECONDS);
}

export async function copyText(text: string): Promise<void> {
  try {
    await navigator.clipboard.writeText(text);
    announce(`Copied: ${text}`);
  } catch {
    window.prompt("This browser will not copy it for you:", text);
  }
}
