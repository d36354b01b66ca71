// QGIS applies NAME.qml to a layer NAME.anything as it opens it.
import { escapeMarkup } from "../../common/markup.js";
import type { RasterClass } from "../../raster/cog/options.js";

type Colour = RasterClass["colour"];

/** Dark to bright, so that it reads the same in grey and to colour-blind eyes. */
const RAMP = ["#0b0a1f", "#4a1a78", "#b02f70", "#f47b3d", "#fff3a3"];

const FIRST_COLOURS: readonly Colour[] = [
  [235, 50, 45],
  [20, 150, 255],
  [255, 200, 20],
  [225, 70, 225],
  [20, 215, 190],
  [255, 130, 20],
  [140, 100, 255],
  [150, 230, 50],
];

/** The colour of a target's class, from 1. Past the first few, hues step by the golden angle. */
export function classColour(value: number): Colour {
  const channel = (phase: number): number =>
    Math.round(140 + 110 * Math.cos(2.39996 * value + (phase * 2 * Math.PI) / 3));
  return FIRST_COLOURS[value - 1] ?? [channel(0), channel(1), channel(2)];
}

function document(body: string): string {
  return `<!DOCTYPE qgis>\n<qgis version="3.22.0" styleCategories="Symbology">\n${body}\n</qgis>\n`;
}

function rasterStyle(attributes: string, lines: readonly string[]): string {
  const body = lines.map((line) => `      ${line}\n`).join("");
  return document(
    `  <pipe>\n    <rasterrenderer opacity="1" alphaBand="-1" ${attributes}>\n${body}    </rasterrenderer>\n  </pipe>`,
  );
}

/** The first band as a colour ramp from `low` to `high`. */
export function rampStyle(low: number, high: number): string {
  const [from, to] = high > low ? [low, high] : [low || 0, (low || 0) + 1];
  const items = RAMP.map((colour, i) => {
    const value = from + ((to - from) * i) / (RAMP.length - 1);
    return `  <item value="${value}" label="${Number(value.toPrecision(3))}" color="${colour}" alpha="255"/>`;
  });
  return rasterStyle(`type="singlebandpseudocolor" band="1" classificationMin="${from}" classificationMax="${to}"`, [
    `<rastershader><colorrampshader colorRampType="INTERPOLATED" clip="0" minimumValue="${from}" maximumValue="${to}">`,
    ...items,
    "</colorrampshader></rastershader>",
  ]);
}

/** Value 0 is clear, so that the map below shows through. */
export function classStyle(classes: readonly RasterClass[]): string {
  const entries = classes.map(({ name, colour }, value) => {
    const hex = Buffer.from(colour).toString("hex");
    return `  <paletteEntry value="${value}" label="${escapeMarkup(name)}" color="#${hex}" alpha="${value ? 255 : 0}"/>`;
  });
  return rasterStyle('type="paletted" band="1"', ["<colorPalette>", ...entries, "</colorPalette>"]);
}

/** Three bands, counted from 0, as red, green and blue. */
export function colourStyle(channels: readonly { band: number; low: number; high: number }[]): string {
  const names = ["red", "green", "blue"];
  const stretches = channels.flatMap(({ low, high }, i) => [
    `<${names[i]}ContrastEnhancement>`,
    `  <minValue>${low}</minValue><maxValue>${high}</maxValue><algorithm>StretchToMinimumMaximum</algorithm>`,
    `</${names[i]}ContrastEnhancement>`,
  ]);
  const chosen = channels.map(({ band }, i) => `${names[i]}Band="${band + 1}"`).join(" ");
  return rasterStyle(`type="multibandcolor" ${chosen}`, stretches);
}

/** Polygons as a line that keeps its width on screen, so that a small one shows at any zoom. */
export function outlineStyle(colour: Colour): string {
  return document(`  <renderer-v2 type="singleSymbol">
    <symbols>
      <symbol type="fill" name="0" alpha="1">
        <layer class="SimpleFill" enabled="1">
          <Option type="Map">
            <Option type="QString" name="color" value="${colour.join(",")},50"/>
            <Option type="QString" name="outline_color" value="${colour.join(",")},255"/>
            <Option type="QString" name="outline_width" value="0.6"/>
            <Option type="QString" name="outline_width_unit" value="MM"/>
          </Option>
        </layer>
      </symbol>
    </symbols>
  </renderer-v2>
  <layerGeometryType>2</layerGeometryType>`);
}
