// Detections as points to walk to: KML 2.2 placemarks and GPX 1.1 waypoints, written as they come.
import { escapeMarkup } from "../../common/markup.js";
import type { Point } from "../../geo/crs/projection.js";
import type { FieldType } from "../../geo/vector/geopackage-writer.js";
import { TextFile } from "../../storage/text-file.js";
import { classColour, DISMISSED_COLOUR } from "../layers/styles.js";
import { ATTRIBUTES, type Attributes } from "./attributes.js";

type Standing = "believed" | "open" | "dismissed";

const KML_TYPES: Record<FieldType, string> = { text: "string", integer: "int", real: "double" };
/** A pin's size and opacity, and the name of a symbol on Garmin's receivers, which other programs have adopted. */
const LOOKS: Record<Standing, { scale: number; alpha: number; symbol: string }> = {
  believed: { scale: 1.2, alpha: 255, symbol: "Flag, Green" },
  open: { scale: 0.8, alpha: 170, symbol: "Flag, Blue" },
  dismissed: { scale: 0.6, alpha: 170, symbol: "Flag, Red" },
};

function standingOf({ review, verdict }: Attributes): Standing {
  if (review === "true" || review === "false") return review === "true" ? "believed" : "dismissed";
  return verdict === "confirmed" ? "believed" : verdict === "rejected" ? "dismissed" : "open";
}

function element(tag: string, text: string | number | null, attributes: string = ""): string {
  return text === null ? "" : `<${tag}${attributes}>${escapeMarkup(String(text))}</${tag}>`;
}

function nameOf({ target, rank }: Attributes): string {
  return `${target} ${rank}`;
}

function summaryOf({ verdict, review, peak_score, area_m2, best_match }: Attributes): string {
  const facts = [
    verdict,
    review && `marked ${review}`,
    `score ${Number(peak_score?.toPrecision(3))}`,
    area_m2 && `${Number(area_m2.toPrecision(3))} m2`,
    best_match && `best match: ${best_match}`,
  ];
  return facts.filter(Boolean).join(", ");
}

/** XML's decimals have no exponent. */
function decimal(degrees: number): string {
  return degrees.toFixed(9).replace(/\.?0+$/, "");
}

/** The balloon shows only the description, since Google Earth would take each attribute for HTML. */
function kmlStyles(value: number): string[] {
  return Object.entries(LOOKS).map(([standing, { scale, alpha }]) => {
    const [red, green, blue] = standing === "dismissed" ? DISMISSED_COLOUR : classColour(value);
    const colour = Buffer.of(alpha, blue, green, red).toString("hex");
    const icon = `<IconStyle><color>${colour}</color><scale>${scale}</scale></IconStyle>`;
    return `<Style id="${standing}-${value}">${icon}<BalloonStyle><text>$[description]</text></BalloonStyle></Style>`;
  });
}

export class KmlWriter extends TextFile {
  /** `targets` are in the order of their classes, which gives each the colour of its layers. */
  constructor(
    path: string,
    private readonly targets: readonly string[],
  ) {
    super(path);
    const fields = Object.entries(ATTRIBUTES).map(
      ([name, type]) => `<SimpleField name="${name}" type="${KML_TYPES[type]}"/>`,
    );
    const head = [
      '<?xml version="1.0" encoding="UTF-8"?>',
      '<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>detections</name>',
      ...targets.flatMap((_, i) => kmlStyles(i + 1)),
      `<Schema name="detections" id="detections">${fields.join("")}</Schema>`,
    ];
    this.write(`${head.join("\n")}\n`);
  }

  add(attributes: Attributes, place: Point): void {
    const lines = [nameOf(attributes), summaryOf(attributes), attributes.note ?? []].flat();
    // A description is HTML within XML, so its text is escaped twice.
    const description = lines.map(escapeMarkup).join("<br>");
    const style = `#${standingOf(attributes)}-${this.targets.indexOf(attributes.target ?? "") + 1}`;
    const data = Object.entries(attributes).map(([name, value]) => element("SimpleData", value, ` name="${name}"`));
    this.write(`<Placemark>${element("name", nameOf(attributes))}${element("description", description)}`);
    this.write(`${element("styleUrl", style)}<ExtendedData><SchemaData schemaUrl="#detections">${data.join("")}`);
    this.write(
      `</SchemaData></ExtendedData><Point><coordinates>${place.map(decimal)}</coordinates></Point></Placemark>\n`,
    );
  }

  end(): void {
    this.write("</Document></kml>\n");
    this.flush();
  }
}

export class GpxWriter extends TextFile {
  constructor(path: string) {
    super(path);
    this.write('<?xml version="1.0" encoding="UTF-8"?>\n');
    this.write('<gpx version="1.1" creator="hsdemix" xmlns="http://www.topografix.com/GPX/1/1">\n');
  }

  add(attributes: Attributes, [longitude, latitude]: Point): void {
    // The schema fixes the order of these.
    const children = [
      element("name", nameOf(attributes)),
      element("cmt", attributes.note),
      element("desc", summaryOf(attributes)),
      element("sym", LOOKS[standingOf(attributes)].symbol),
      element("type", attributes.target),
    ];
    // GPX's longitudes stop short of 180.
    const east = longitude === 180 ? -180 : longitude;
    this.write(`<wpt lat="${decimal(latitude)}" lon="${decimal(east)}">${children.join("")}</wpt>\n`);
  }

  end(): void {
    this.write("</gpx>\n");
    this.flush();
  }
}
