import type { ScoredScene } from "../score/scored-scene.js";
import { annotate, type Segmentation } from "./segment.js";

/** Of one target and of all. The score pass keeps about so many peaks' spectra, so few have to be read again. */
const MOST_SPECTRA = { each: 200, all: 400 };

/** Gives each target's strongest detections the spectrum of their peak. */
export async function addSpectra(scene: ScoredScene, segmentations: readonly Segmentation[]): Promise<void> {
  const most = Math.min(MOST_SPECTRA.each, Math.ceil(MOST_SPECTRA.all / segmentations.length));
  for (const segmentation of segmentations) {
    for (const { index, peakRow, peakColumn } of segmentation.components.strongest(most)) {
      const spectrum = await scene.spectrumAt(peakRow, peakColumn);
      if (spectrum) annotate(segmentation, index, { spectrum: Float32Array.from(spectrum) });
    }
  }
}
