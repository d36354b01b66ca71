import { renameSync, rmSync } from "node:fs";
import { advanceFit, screenScene } from "../../src/run/campaign-fit.js";

/** Takes all the steps of a fit in turn, and returns how many rounds read the scenes. */
export async function fitCampaign(paths: string[], merged: string, job: object, model: string) {
  const [folder, scenes] = [`${model}.fit`, paths.map((path, i) => ({ path, key: `scene${i}` }))];
  for (let rounds = 0; ; rounds++) {
    const state = await advanceFit(scenes, merged, job, folder);
    if ("model" in state) {
      renameSync(state.model, model);
      rmSync(folder, { recursive: true });
      return rounds;
    }
    for (const scene of state.unread) await screenScene(scene, job, state);
  }
}
