import { SITE_STATUSES, type SiteStatus } from "./site.js";

/** As on the index page. */
const COLOURS: Readonly<Record<SiteStatus, string>> = {
  new: "245,130,30",
  "seen again": "120,130,145",
  gone: "170,80,200",
};

function symbol(status: SiteStatus, i: number): string {
  const options = {
    color: `${COLOURS[status]},${status === "gone" ? 0 : 60}`,
    outline_color: `${COLOURS[status]},255`,
    outline_style: status === "gone" ? "dot" : "solid",
    outline_width: "0.7",
    outline_width_unit: "MM",
  };
  const list = Object.entries(options).map(
    ([name, value]) => `<Option type="QString" name="${name}" value="${value}"/>`,
  );
  return `<symbol type="fill" name="${i}" alpha="1"><layer class="SimpleFill" enabled="1"><Option type="Map">${list.join("")}</Option></layer></symbol>`;
}

/** The QGIS style of NAME.sites.geojson: an outline in the colour of each site's status. */
export const SITE_STYLE: string = `<!DOCTYPE qgis>
<qgis version="3.22.0" styleCategories="Symbology">
<renderer-v2 type="categorizedSymbol" attr="status">
<categories>
${SITE_STATUSES.map((status, i) => `<category value="${status}" label="${status}" symbol="${i}" render="true"/>`).join("\n")}
</categories>
<symbols>
${SITE_STATUSES.map(symbol).join("\n")}
</symbols>
</renderer-v2>
<layerGeometryType>2</layerGeometryType>
</qgis>
`;
