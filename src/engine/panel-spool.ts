import type { Backend } from "../compute/backend.js";
import { appendColumns, createPanel, type Panel } from "../compute/panel.js";
import { closeDescriptor, openDescriptor } from "../storage/descriptor.js";
import { readFloats, writeFloats } from "../storage/floats.js";

/** The pixels in each kept panel. */
export const KEPT_PIXELS = 240;

/** The backend, for work on kept panels in place of those that a reader gives. */
export function forKeptPanels(backend: Backend): Backend {
  return { ...backend, panelPixels: KEPT_PIXELS };
}

/** Collects chosen columns of passing panels into full ones. Past its count, a kept panel's row of ones is zero. */
export class Collector {
  private readonly panel: Panel;

  /** `keep` must copy or write the panel, which is reused. */
  constructor(
    rows: number,
    private readonly keep: (panel: Panel) => void,
  ) {
    this.panel = createPanel(rows, KEPT_PIXELS);
  }

  add(from: Panel, columns: Int32Array): void {
    const { panel } = this;
    for (let done = 0; done < columns.length; ) {
      const part = columns.subarray(done, done + panel.stride - panel.count);
      appendColumns(from, part, panel);
      done += part.length;
      if (panel.count === panel.stride) this.flush();
    }
  }

  flush(): void {
    const { panel } = this;
    panel.data.fill(0, (panel.rows - 1) * panel.stride + panel.count);
    if (panel.count > 0) this.keep(panel);
    panel.count = 0;
  }
}

/** A Collector whose panels go to a file, so that memory does not grow with the number of candidates. */
export class SpoolWriter extends Collector {
  private readonly file: number;

  constructor(path: string, rows: number) {
    const file = openDescriptor(path, "write");
    let written = 0;
    super(rows, ({ data }) => writeFloats(file, data, data.length * written++));
    this.file = file;
  }

  close(): void {
    closeDescriptor(this.file);
  }
}

/** Each panel is overwritten by the next. */
export function* readSpool(path: string, rows: number): Generator<Panel> {
  const file = openDescriptor(path, "read");
  const panel = createPanel(rows, KEPT_PIXELS);
  const ones = panel.data.subarray((rows - 1) * panel.stride);
  try {
    for (let index = 0; readFloats(file, panel.data, index * panel.data.length); index++) {
      panel.count = ones.lastIndexOf(1) + 1;
      yield panel;
    }
  } finally {
    closeDescriptor(file);
  }
}
