// The part of the page that shows how radiance was taken to reflectance. It needs no script.
import { escapeMarkup } from "../../common/markup.js";
import type { Correction } from "../../stages/prepare/correction/correction.js";
import { brokenAtGaps, drawPanel } from "../plot.js";
import { BUDGET, LONGEST_NAME, shortened } from "./budget.js";
import { countText, significant } from "./format.js";

const SIZE = { width: 400, height: 190 } as const;
const MOST_PANELS = 50;

function plotOf(
  label: string,
  values: Correction["gains"],
  wavelengths: Correction["wavelengths"],
  log: boolean,
): string {
  const positionOf = (band: number): number => wavelengths?.[band] ?? band + 1;
  const stride = Math.ceil(values.length / BUDGET.bands);
  const bands = [...values.keys()].sort((a, b) => positionOf(a) - positionOf(b)).filter((_, i) => i % stride === 0);
  const series = [
    { x: bands.map(positionOf), y: bands.map((band) => values[band] ?? Number.NaN), colour: "var(--target)" },
  ].map(brokenAtGaps);
  const panel = { x: { label: wavelengths ? "wavelength (nm)" : "band" }, y: { label, log }, series };
  const { width, height } = SIZE;
  return `<svg role="img" aria-label="The ${label} of each band" viewBox="0 0 ${width} ${height}">${drawPanel(panel, width, height)}</svg>`;
}

function panelList(panels: Correction["panels"]): string {
  if (panels.length === 0) return "";
  const worst = panels.toSorted((a, b) => b.residual - a.residual).slice(0, MOST_PANELS);
  const rows = worst.map(
    ({ name, pixels, residual }) =>
      `<dt>${escapeMarkup(shortened(name, LONGEST_NAME))}</dt><dd>${significant(residual, 2)} (${countText(pixels, "pixel")})</dd>`,
  );
  const more = panels.length > MOST_PANELS ? " The rest are in run.json." : "";
  return `<p class="quiet">How far each panel came out from its given reflectance (root mean square), the worst first.${more}</p><dl>${rows.join("")}</dl>`;
}

export function correctionSection({ how, wavelengths, gains, offsets, panels }: Correction): string {
  const meaning = "Reflectance is the scene's value × gain + offset. A gap is a band that was left out.";
  const words = `<h2>Correction</h2><p>${escapeMarkup(shortened(how))}</p><p class="quiet">${meaning}</p>${panelList(panels)}`;
  // A gain spans decades, from the sun's peak to the edges of the atmosphere's windows.
  const isPositive = gains.every((gain) => gain === null || gain > 0);
  const plots = plotOf("gain", gains, wavelengths, isPositive) + plotOf("offset", offsets, wavelengths, false);
  return `<section id="correction"><div>${words}</div>${plots}</section>`;
}
