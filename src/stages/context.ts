import type { Budget } from "../engine/budget.js";
import type { Window } from "../geo/window.js";
import type { Scene } from "../raster/scene.js";
import type { Engine } from "./tasks.js";

/** An open scene, and the threads that will work on it. */
export interface RunContext {
  readonly scene: Scene;
  readonly window: Window;
  readonly budget: Budget;
  readonly engine: Engine;
}
