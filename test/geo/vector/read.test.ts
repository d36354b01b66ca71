import { chmodSync, copyFileSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { readVector } from "../../../src/geo/vector/read.js";
import { resolveTarget } from "../../../src/spectra/resolve.js";
import { describeWith, python, run, scratchFolders } from "../../support/environment.js";
import { fuzzTarget } from "../../support/fuzz.js";
import { placed } from "../../support/grids.js";
import { pixelsOf, put, range, sceneOf } from "../../support/spectra.js";

const newFolder = scratchFolders();
const UTM = sceneOf({ georeference: placed(32632, [668000, 10, 0, 5328000, 0, -10]) });
const GLOBE = sceneOf({ georeference: placed(4326, [10, 0.01, 0, 50, 0, -0.01]) });
const marked = async (source, scene = UTM) => pixelsOf(await resolveTarget("t", source, scene)).join(" ");
const at = (column, row) => `${668000 + 10 * column} ${5328000 - 10 * row}`;
const box = (left, top, right, bottom) =>
  `(${[at(left, top), at(right, top), at(right, bottom), at(left, bottom), at(left, top)]})`;

const ROOFS = `MULTIPOLYGON((${box(1, 1, 4, 4)},${box(2, 2, 3, 3)}),(${box(9, 1, 10, 2)}))`;
const ROOF_PIXELS = "1,1 1,2 1,3 1,9 2,1 2,3 3,1 3,2 3,3";
const MARKS = [
  ["Dach Süd", 2, ROOFS],
  ["grass", 12, `POLYGON(${box(20, 20, 22, 21)})`],
];

/** Has GDAL write the features, which are given in UTM. */
function exported(name, flags = "", features = MARKS, folder = newFolder()) {
  const rows = features.map(([own, code, wkt]) => `${own},${code},"${wkt}"`);
  const csv = put(newFolder(), "marks.csv", ["name,code,WKT", ...rows].join("\n"));
  const read = ["-oo", "AUTODETECT_TYPE=YES", "-oo", "KEEP_GEOM_COLUMNS=NO", "-s_srs", "EPSG:32632"];
  const system = flags.includes("-t_srs") ? [] : ["-t_srs", "EPSG:32632"];
  run("ogr2ogr", [...read, ...system, ...(flags.match(/\S+/g) ?? []), join(folder, name), csv]);
  return join(folder, name);
}

describeWith(["gdal", "python"], "what GDAL writes", () => {
  const FORMATS = [
    ["m.shp", "-t_srs EPSG:25833"],
    ["m.shp", "-dim XYZM -lco ENCODING=UTF-8"],
    ["m.shp.zip", "-t_srs EPSG:4326"],
    ["m.gpkg", "-t_srs EPSG:3857 -dim XYZM"],
    ["m.kml", "-f KML -t_srs EPSG:4326"],
    ["m.kmz", "-f LIBKML -t_srs EPSG:4326 -dim XYZ"],
  ];

  it.each(FORMATS)("gives the same pixels and properties as %s %s", async (name, flags) => {
    const path = exported(name, flags);
    expect([await marked(`${path}#dach süd`), await marked(`${path}#code=12`)]).toEqual([ROOF_PIXELS, "20,20 20,21"]);
    const { features } = await readVector(path);
    expect(features.map(({ properties }) => [properties.name, Number(properties.code)])).toEqual([
      ["Dach Süd", 2],
      ["grass", 12],
    ]);
  });

  it.each(["m.shp", "m.gpkg", "m.kml"])("keeps points and lines in %s", async (name) => {
    const one = (wkt) => marked(exported(name, "-dim XYZ -t_srs EPSG:4326", [["a", 1, wkt]]));
    expect(await one(`POINT(${at(3.5, 7.5)})`)).toBe("7,3");
    expect(await one(`MULTIPOINT(${at(3.5, 7.5)},${at(6.5, 7.5)})`)).toBe("7,3 7,6");
    expect(await one(`MULTILINESTRING((${at(3.5, 7.5)},${at(4.5, 7.5)}),(${at(7.5, 7.5)},${at(7.5, 8.5)}))`)).toBe(
      "7,3 7,4 7,7 8,7",
    );
  });

  it("follows a Shapefile's code page, its index and its deleted records", async () => {
    const path = exported("m.shp", "-lco ENCODING=CP1251", [["крыша", 1, ROOFS], ...MARKS.slice(1), MARKS[1]]);
    // With no repacking, the edited shape moves to the end, and the deleted one stays.
    const edit = (sql) => run("ogrinfo", ["-oo", "AUTO_REPACK=NO", "-dialect", "SQLite", "-sql", sql, path]);
    edit(`UPDATE m SET geometry = GeomFromText('${ROOFS}') WHERE rowid = 1`);
    edit("DELETE FROM m WHERE rowid = 2");
    expect([await marked(`${path}#крыша`), await marked(`${path}#grass`)]).toEqual([ROOF_PIXELS, ROOF_PIXELS]);
  });

  it("warns of a Shapefile with no .prj or .dbf, and refuses one with another's .dbf", async () => {
    const path = exported("m.shp");
    copyFileSync(exported("o.shp", "", MARKS.slice(1)).replace(/shp$/, "dbf"), path.replace(/shp$/, "dbf"));
    await expect(readVector(path)).rejects.toThrow(/2 shapes, and its .dbf has 1 records/);
    for (const part of ["prj", "dbf", "shx"]) rmSync(path.replace(/shp$/, part));
    const { spectra, warnings } = await resolveTarget("t", path, UTM);
    expect([spectra.length, ...warnings]).toEqual([
      11,
      expect.stringMatching(/no .dbf/),
      expect.stringMatching(/names no coordinate/),
    ]);
  });

  it("places each layer of a GeoPackage by its own system, and picks one by name", async () => {
    const folder = newFolder();
    exported("m.gpkg", "-nln north", MARKS.slice(0, 1), folder);
    const path = exported("m.gpkg", "-update -nln south -t_srs EPSG:4326", MARKS.slice(1), folder);
    expect(await marked(`${path}#south`)).toBe("20,20 20,21");
    const { spectra, warnings } = await resolveTarget("t", path, UTM);
    expect([spectra.length, warnings.join()]).toEqual([11, expect.stringMatching(/2 layers are taken/)]);
  });

  it("follows circular arcs", async () => {
    const arcs = `CIRCULARSTRING(${at(5, 10)},${at(10, 5)},${at(15, 10)})`;
    const count = async (wkt) => (await marked(exported("m.gpkg", "", [["a", 1, wkt]]))).split(" ");
    // Gauss's count of the centres within 5 pixels of a corner.
    expect(await count(`CURVEPOLYGON(CIRCULARSTRING(${at(5, 10)},${at(15, 10)},${at(5, 10)}))`)).toHaveLength(80);
    const half = await count(`CURVEPOLYGON(COMPOUNDCURVE(${arcs},(${at(15, 10)},${at(5, 10)})))`);
    expect([half.length, half[0]]).toEqual([40, "5,8"]);
  });

  it("reads the edits in a GeoPackage's log, and leaves its folder as it was", async () => {
    const folder = newFolder();
    const path = exported("m.gpkg", "-lco SPATIAL_INDEX=NO", MARKS, folder);
    const edit = `import os, sqlite3, sys
db = sqlite3.connect(sys.argv[1]); db.execute("PRAGMA journal_mode=WAL")
db.execute("UPDATE marks SET name = 'edited' WHERE code = 12"); db.commit(); os._exit(0)`;
    python(edit, path);
    const contents = () => readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "base64")]);
    const before = contents();
    chmodSync(folder, 0o555);
    expect(await marked(`${path}#edited`).finally(() => chmodSync(folder, 0o755))).toBe("20,20 20,21");
    expect(contents()).toEqual(before);
    for (const part of ["wal", "shm"]) rmSync(`${path}-${part}`);
    expect(await marked(`${path}#grass`)).toBe("20,20 20,21");
  });

  it.each(FORMATS.slice(1))("gives a target or an InputError when %s is spoiled", (name, flags) => {
    const folder = newFolder();
    return fuzzTarget(
      UTM,
      folder,
      exported(name, `${flags}${name === "m.gpkg" ? " -lco SPATIAL_INDEX=NO" : ""}`, MARKS, folder),
      60,
    );
  });
});

describe("KML", () => {
  const kml = (body) => put(newFolder(), "m.kml", `<kml xmlns="http://www.opengis.net/kml/2.2">${body}</kml>`);
  const pin = (coordinates) =>
    `<Placemark><name>a &amp; b</name><Point><coordinates>${coordinates}</coordinates></Point></Placemark>`;

  it("has folders for layers, extended data and tracks, and no marks but its placemarks", async () => {
    const data =
      '<ExtendedData><Data name="kind"><displayName>Kind</displayName><value><![CDATA[walk]]></value></Data></ExtendedData>';
    const track = "<gx:Track><gx:coord>10.005 49.985 0</gx:coord><gx:coord>10.015 49.985 0</gx:coord></gx:Track>";
    const overlay =
      "<GroundOverlay><gx:LatLonQuad><coordinates>10,50 10.1,50</coordinates></gx:LatLonQuad></GroundOverlay>";
    const path = kml(
      `<Document>${overlay}<Folder><name>pins</name>${pin("\n 10.005, 49.995, 0 ")}</Folder><Placemark>${data}${track}</Placemark></Document>`,
    );
    const picks = ["#pins", "#a & b", "#kind=walk", ""].map((text) => marked(path + text, GLOBE));
    expect(await Promise.all(picks)).toEqual(["0,0", "0,0", "1,0 1,1", "0,0 1,0 1,1"]);
  });

  it.each([
    [pin("10,005,49,995"), /"10,005,49,995" is no position/],
    [pin("10,005 49,995"), /with decimal points/],
    [pin("10.005 49.995"), /is no position/],
    ["<Document>", /XML is damaged/],
    ["<NetworkLink></NetworkLink>", /no points or polygons/],
  ])("refuses %s", (body, message) => expect(marked(kml(body), GLOBE)).rejects.toThrow(message));
});

describe("a long outline", () => {
  it("is read whole wherever the pieces of the file end", async () => {
    const folder = newFolder();
    const ring = range(6000).map((i) => [10 + i / 7e4, 49 + (i % 13) / 1e3]);
    const property = fc.asyncProperty(fc.nat(60), fc.constantFrom("utf8", "utf16le"), async (shift, encoding) => {
      const name = `${'é"\\'.repeat(20_000)}${" ".repeat(shift)}"coordinates":[1,2]`;
      const geometry = { type: "LineString", coordinates: ring };
      const texts = {
        "m.geojson": JSON.stringify({ type: "Feature", properties: { name, size: [1, 2] }, geometry }, null, shift % 2),
        "m.kml": `<kml><Placemark><name>${name}</name><LineString><coordinates>${ring.map((point) => point.join(" , ")).join("\r\n")}</coordinates></LineString></Placemark></kml>`,
      };
      for (const [file, text] of Object.entries(texts)) {
        const [{ properties, shapes }] = (await readVector(put(folder, file, Buffer.from(text, encoding)))).features;
        expect(properties.name === name && shapes[0].paths[0].join() === ring.join()).toBe(true);
      }
    });
    await fc.assert(property, { seed: 3, numRuns: 12 });
  });

  it("is cut to the scene where it goes beyond the projection's reach", async () => {
    // UTM's central meridian is straight on both maps.
    const scene = sceneOf({ width: 4, height: 1, georeference: placed(32632, [499980, 10, 0, 5328000, 0, -10]) });
    const ring = [
      [9, -80],
      [179, -80],
      [179, 89],
      [9, 89],
      [9, -80],
    ];
    const path = put(newFolder(), "east.geojson", JSON.stringify({ type: "Polygon", coordinates: [ring] }));
    expect(await marked(path, scene)).toBe("0,2 0,3");
  });
});

describe("ENVI's ROIs", () => {
  const WKT =
    'GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]';
  const outline = (system, coordinates) =>
    `<GeometryDef><CoordSysStr>${system}</CoordSysStr><Polygon><Exterior><LinearRing><Coordinates>\n${coordinates}\n</Coordinates></LinearRing></Exterior></Polygon></GeometryDef>`;
  const regions = {
    map: outline(WKT, "10.01 49.99 10.03 49.99 10.03 49.98 10.01 49.98 10.01 49.99"),
    image: outline("none", "5 2 6 2 6 4 5 4 5 2"),
    listed: "<PixelDef><SpatialRef>dims=40,30 rotation=0</SpatialRef><Coordinates>35 3 0 0</Coordinates></PixelDef>",
  };
  const xml = (all) =>
    `<?xml version="1.0"?>\n<RegionsOfInterest version="1.1">${Object.entries(all)
      .map(([name, body]) => `<Region name="${name}" color="255,0,0">${body}</Region>`)
      .join("\n")}</RegionsOfInterest>`;
  const heading =
    "; Number of ROIs: 2\n; File Dimension: 40 x 30\n;\n; ROI name: roof\n; ROI npts: 2\n;\n; ROI name: grass\n; ROI npts: 1\n";
  const CLASSIC = `; ENVI Output of ROIs (4.8)\n${heading}; ID X Y Map X Map Y B1 B2 B3 B4 B5 B6\n1 4 8 0 0 7 3 -2 -3 -4 -5\n2 5 8 0 0 7 4 -2 -3 -4 -5\n\n1 1 2 0 0 1 0 -2 -3 -4 -5\n`;

  it("are outlines or pixels in XML, and no thresholds", async () => {
    const path = put(newFolder(), "r.xml", xml({ ...regions, rule: "<ThresholdDef/>" }));
    const picks = Object.keys(regions).map((name) => marked(`${path}#${name}`, GLOBE));
    expect(await Promise.all(picks)).toEqual(["1,1 1,2", "2,5 3,5", "0,0 3,35"]);
    await expect(marked(`${path}#rule`, GLOBE)).rejects.toThrow(/is a rule/);
    await expect(marked(`${path}#listed`, sceneOf({ width: 50 }))).rejects.toThrow(/image of 40 x 30/);
  });

  it("are marks in the scene that they came from, and spectra in another", async () => {
    const source = `${put(newFolder(), "r.txt", CLASSIC)}#roof`;
    const own = await resolveTarget("t", source, UTM);
    const other = await resolveTarget(
      "t",
      source,
      sceneOf({}, (row, _, band) => 100 + row + band),
    );
    expect([own, other].map((target) => [target.fromScene, ...pixelsOf(target)])).toEqual([
      [true, "7,3", "7,4"],
      [false, "7,3", "7,4"],
    ]);
  });

  it("count from 0 in CSV, and are refused if cut short", async () => {
    const text = `${heading}File X, File Y, Lat, Lon\n3, 7, 48.1, 11.2\n4, 7, 48.1, 11.2\n`;
    expect(await marked(`${put(newFolder(), "r.csv", `${text}0, 1, 48.1, 11.2\n`)}#grass`)).toBe("1,0");
    await expect(marked(put(newFolder(), "r.csv", text))).rejects.toThrow(/0 of the 1 pixels of "grass"/);
  });

  it.each([
    ["r.xml", xml(regions)],
    ["r.txt", CLASSIC],
  ])("give a target or an InputError when %s is spoiled", (name, text) => {
    const folder = newFolder();
    return fuzzTarget(GLOBE, folder, put(folder, name, text));
  });
});
