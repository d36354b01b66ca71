// reviewed.geojson: the marks that a folder holds, as a review file. Each carries its spectrum where the run kept one,
// so that the file teaches on another scene when this one is gone.
import type { Globe } from "../../geo/globe.js";
import type { Spectrum } from "../../spectra/spectrum.js";
import type { PinnedMark } from "../../stages/review/annotate.js";
import { MARKS_VERSION } from "../../stages/review/marks.js";
import { idOf } from "../../stages/segment/detection.js";

/** As text, which every GIS format keeps, where few keep a list. */
function spectrumProperties({ values, wavelengths, reflectanceScale }: Spectrum): object {
  const spell = (numbers: Iterable<number>): string => Array.from(numbers, (x) => Number(x.toPrecision(7))).join(" ");
  return {
    bands: values.length,
    reflectance_scale: reflectanceScale,
    wavelengths: wavelengths && spell(wavelengths),
    spectrum: spell(values),
  };
}

/** `origin` is the scene's column and row at the layers' corner. */
export function marksText(marks: readonly PinnedMark[], globe: Globe | null, origin: readonly number[]): string {
  const lines = marks.map(({ target, review, note, scene, marked, spectrum, row, column }) => {
    const id = idOf({ peakRow: row, peakColumn: column });
    const own = { target, id, review, note, scene, peak_row: row, peak_column: column, marked };
    const centre = [column + 0.5, row + 0.5] as const;
    const geometry = { type: "Point", coordinates: globe?.place(centre) ?? centre };
    const properties = { ...own, ...(spectrum && spectrumProperties(spectrum)) };
    return `\n${JSON.stringify({ type: "Feature", properties, geometry })}`;
  });
  const head = {
    type: "FeatureCollection",
    hsdemix: { format: "review", version: MARKS_VERSION },
    pixel_origin: globe ? undefined : origin,
  };
  return `${JSON.stringify(head).slice(0, -1)},"features":[${lines.join(",")}\n]}\n`;
}
