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

function document(body: string, attributes: string = 'styleCategories="Symbology"'): string {
  return `<!DOCTYPE qgis>\n<qgis version="3.22.0" ${attributes}>\n${body}\n</qgis>\n`;
}

function rasterStyle(attributes: string, lines: readonly string[]): string {
  const body = lines.map((line) => `      ${line}\n`).join("");
  return document(
    `  <pipe>\n    <rasterrenderer opacity="1" alphaBand="-1" ${attributes}>\n${body}    </rasterrenderer>\n  </pipe>`,
  );
}

/** The first band as a colour ramp from `low` to `high`. If it `fades`, the map below shows through the low values. */
export function rampStyle(low: number, high: number, fades: boolean = false): string {
  const [from, to] = high > low ? [low, high] : [low || 0, (low || 0) + 1];
  const items = RAMP.map((colour, i) => {
    const value = from + ((to - from) * i) / (RAMP.length - 1);
    const alpha = fades && i === 0 ? 0 : 255;
    return `  <item value="${value}" label="${Number(value.toPrecision(3))}" color="${colour}" alpha="${alpha}"/>`;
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

interface Look {
  readonly label: string;
  /** A QGIS expression. */
  readonly filter: string;
  readonly line: "solid" | "dash" | "dot";
  /** In millimetres. */
  readonly width: number;
  /** Of the inside, from 0 to 255. */
  readonly opacity: number;
  readonly colour?: Colour;
}

/** A mark outranks a verdict. A GIS may have changed its letter case. */
const REVIEW = `lower(coalesce("review", ''))`;
const UNDECIDED = `${REVIEW} NOT IN ('true', 'false')`;
export const DISMISSED_COLOUR: Colour = [150, 150, 150];

const LOOKS: readonly Look[] = [
  { label: "marked true", filter: `${REVIEW} = 'true'`, line: "solid", width: 1, opacity: 110 },
  { label: "confirmed", filter: `${UNDECIDED} AND "verdict" = 'confirmed'`, line: "solid", width: 0.7, opacity: 70 },
  { label: "possible", filter: `${UNDECIDED} AND "verdict" = 'possible'`, line: "dash", width: 0.4, opacity: 0 },
  {
    label: "marked false, or rejected",
    filter: `${REVIEW} = 'false' OR (${UNDECIDED} AND "verdict" = 'rejected')`,
    ...{ line: "dot", width: 0.4, opacity: 0, colour: DISMISSED_COLOUR },
  },
  { label: "unchecked", filter: "ELSE", line: "solid", width: 0.4, opacity: 0 },
];

/** A verdict stands in the label too, since a small detection's outline is a dot at most scales. */
const LABEL = `concat("target", ' ', "rank", CASE
  WHEN ${REVIEW} IN ('true', 'false') THEN concat(' (', ${REVIEW}, ')')
  WHEN "verdict" IN ('possible', 'rejected') THEN concat(' (', "verdict", ')') END)`.replace(/\s+/g, " ");

function symbolOf({ line, width, opacity, colour }: Required<Look>, name: number): string {
  return `      <symbol type="fill" name="${name}" alpha="1">
        <layer class="SimpleFill" enabled="1">
          <Option type="Map">
            <Option type="QString" name="color" value="${colour},${opacity}"/>
            <Option type="QString" name="outline_color" value="${colour},255"/>
            <Option type="QString" name="outline_style" value="${line}"/>
            <Option type="QString" name="outline_width" value="${width}"/>
            <Option type="QString" name="outline_width_unit" value="MM"/>
          </Option>
        </layer>
      </symbol>`;
}

/** Labelled polygons, as a line that keeps its width on screen, so that a small one shows at any zoom. */
export function outlineStyle(colour: Colour): string {
  const rules = LOOKS.map(
    ({ label, filter }, i) =>
      `      <rule key="${i}" symbol="${i}" label="${label}" filter="${escapeMarkup(filter)}"/>`,
  );
  const body = `  <renderer-v2 type="RuleRenderer">
    <rules key="all">
${rules.join("\n")}
    </rules>
    <symbols>
${LOOKS.map((look, i) => symbolOf({ colour, ...look }, i)).join("\n")}
    </symbols>
  </renderer-v2>
  <labeling type="simple">
    <settings>
      <text-style isExpression="1" fieldName="${escapeMarkup(LABEL)}" fontSize="9" textColor="20,20,20,255" textOpacity="1">
        <text-buffer bufferDraw="1" bufferSize="0.8" bufferSizeUnits="MM" bufferColor="255,255,255,255" bufferOpacity="1"/>
      </text-style>
      <placement placement="0" dist="2" distUnits="MM" priority="5"/>
      <rendering drawLabels="1" obstacle="1"/>
    </settings>
  </labeling>
  <layerGeometryType>2</layerGeometryType>`;
  return document(body, 'styleCategories="Symbology|Labeling" labelsEnabled="1"');
}
