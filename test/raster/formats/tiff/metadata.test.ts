import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { describeWith, scratchFolders } from "../../../support/environment.js";
import { closeTo, gdalInfo, headerText, infoOf, smallCube, translate, writeCube } from "../../../support/rasters.js";

const newFolder = scratchFolders();
const cube = smallCube();
const WAVELENGTHS = [450, 550.5, 650];
const PLACED = "-a_srs EPSG:32633 -a_ullr 500000 4000000 500070 3999900";
const GCPS = "-a_srs EPSG:4326 -gcp 0 0 11 48 5 -gcp 7 0 11.1 48 -gcp 0.5 5 11 47.9";
const WITHOUT_AUX = "--config GDAL_PAM_ENABLED NO";

const tiff = (flags = "", keys = {}, name = "x.tif") =>
  translate(writeCube(newFolder(), cube, keys), join(newFolder(), name), flags);

/** A TIFF that GDAL makes from a VRT with these elements. */
function tiffWith(ofDataset, ofBand, flags) {
  const folder = newFolder();
  const bands = WAVELENGTHS.map(
    (nm, at) => `<VRTRasterBand dataType="Int16" band="${at + 1}">${ofBand(nm, at)}</VRTRasterBand>`,
  );
  writeFileSync(
    join(folder, "x.vrt"),
    `<VRTDataset rasterXSize="7" rasterYSize="5">${ofDataset}${bands.join("")}</VRTDataset>`,
  );
  return translate(join(folder, "x.vrt"), join(folder, "x.tif"), flags);
}

const items = (domain, values) =>
  `<Metadata domain="${domain}">${Object.entries(values)
    .map(([key, value]) => `<MDI key="${key}">${value}</MDI>`)
    .join("")}</Metadata>`;

function withAux(ofDataset, ofBand) {
  const path = tiff(WITHOUT_AUX);
  const bands = WAVELENGTHS.map((nm, at) => `<PAMRasterBand band="${at + 1}">${ofBand(nm, at)}</PAMRasterBand>`);
  writeFileSync(`${path}.aux.xml`, `<PAMDataset>${ofDataset}${bands.join("")}</PAMDataset>`);
  return path;
}

describeWith(["gdal"], "a TIFF's position is GDAL's", () => {
  const rotated = { "map info": "{UTM, 1, 1, 5000, 6000, 2, 3, 33, North, WGS-84, rotation=20}" };

  test.each([
    [PLACED, {}],
    [`${PLACED} -mo AREA_OR_POINT=Point`, {}],
    ["-a_srs EPSG:32633 -a_ullr 500000 3999900 500070 4000000", {}],
    ["", rotated],
    ["-mo AREA_OR_POINT=Point -co BIGTIFF=YES -co ENDIANNESS=BIG", rotated],
    ["-co PROFILE=BASELINE", rotated],
  ])("%s %j", async (flags, keys) => {
    const path = tiff(flags, keys);
    const transform = closeTo(gdalInfo(path).geoTransform);
    expect((await infoOf(path)).georeference).toMatchObject({ transform, crs: { epsg: 32633 }, controlPoints: [] });
  });

  test("a world file", async () => {
    const path = tiff(`-co PROFILE=BASELINE -co TFW=YES ${WITHOUT_AUX}`, rotated);
    const { georeference, files } = await infoOf(path);
    expect(georeference).toMatchObject({ transform: closeTo(gdalInfo(path).geoTransform), crs: null });
    expect(files).toEqual([path, path.replace(".tif", ".tfw")]);
  });

  test.each(["", "-mo AREA_OR_POINT=Point", "-co PROFILE=BASELINE"])("control points %s", async (flags) => {
    const path = tiff(`${GCPS} ${flags}`);
    const controlPoints = gdalInfo(path).gcps.gcpList.map(({ pixel, line, x, y, z }) => ({
      column: pixel,
      row: line,
      x,
      y,
      z,
    }));
    expect((await infoOf(path)).georeference).toMatchObject({ transform: null, controlPoints, crs: { epsg: 4326 } });
  });

  test.each(["", "-co PROFILE=BASELINE", "-co PROFILE=BASELINE -co RPB=NO -co RPCTXT=YES"])(
    "RPCs %s",
    async (flags) => {
      const terms = Array.from({ length: 90 }, (_, term) => (term - 20.25) / 8);
      const path = tiff(`${flags} ${WITHOUT_AUX}`, { "rpc info": `{${terms}, 0, 0, 1}` });
      expect((await infoOf(path)).georeference.rpc.slice(2)).toEqual(terms);
    },
  );

  test("none is invented", async () => {
    expect((await infoOf(tiff())).georeference).toEqual({ transform: null, crs: null, controlPoints: [], rpc: null });
  });
});

describeWith(["gdal"], "a TIFF's bands", () => {
  const none = () => "";
  const PLACES = {
    "band items": ["", (nm) => items("", { wavelength: nm, wavelength_units: "Nanometers", fwhm: 8 }), [8, 8, 8]],
    "band items, with the unit on the dataset": [
      items("", { wavelength_units: "Angstroms" }),
      (nm) => items("", { Wavelength: nm * 10 }),
      null,
    ],
    "the IMAGERY domain": [
      "",
      (nm) => items("IMAGERY", { CENTRAL_WAVELENGTH_UM: nm / 1000, FWHM_UM: 0.008 }),
      [8, 8, 8],
    ],
    "the bands' ENVI domain": ["", (nm) => items("ENVI", { wavelength: nm / 1000, fwhm: 0.008 }), [8, 8, 8]],
    "the dataset's ENVI domain": [
      items("ENVI", { wavelength: `{${WAVELENGTHS}}`, fwhm: "{7, 8, 9}" }),
      none,
      [7, 8, 9],
    ],
    "the dataset's items": [items("", { wavelength: WAVELENGTHS.join(",\n") }), none, null],
    descriptions: [
      "",
      (nm, at) => `<Description>band ${at + 1} &amp; &lt;co&gt; (${nm} Nanometers)</Description>`,
      null,
    ],
    "Band_N items": [
      items("", Object.fromEntries(WAVELENGTHS.map((nm, at) => [`Band_${at + 1}`, `${nm} nm`]))),
      none,
      null,
    ],
  };

  test.each(Object.entries(PLACES))("wavelengths in %s of an .aux.xml", async (_, [ofDataset, ofBand, fwhm]) => {
    expect(await infoOf(withAux(ofDataset, ofBand))).toMatchObject({ wavelengths: WAVELENGTHS, fwhm, warnings: [] });
  });

  test.each(["band items", "the dataset's items", "descriptions", "Band_N items"])(
    "wavelengths in %s",
    async (place) => {
      const [ofDataset, ofBand, fwhm] = PLACES[place];
      const info = await infoOf(tiffWith(ofDataset, ofBand, WITHOUT_AUX));
      expect(info).toMatchObject({ wavelengths: WAVELENGTHS, fwhm, warnings: [] });
    },
  );

  test("a subset of the bands is not given the first wavelengths of the whole", async () => {
    const subset = (place) => infoOf(tiffWith(PLACES[place][0], PLACES[place][1], "-b 3 -b 2"));
    expect((await subset("band items")).wavelengths).toEqual([650, 550.5]);
    expect((await subset("Band_N items")).wavelengths).toBeNull();
    expect(await subset("the dataset's items")).toMatchObject({
      wavelengths: null,
      warnings: [expect.stringMatching(/3 values/)],
    });
  });

  test.each([tiffWith, withAux])("gain, offset, bad bands and no-data, by %o", async (write) => {
    const ofBand = (_, at) =>
      `<NoDataValue>-32768</NoDataValue><Scale>${at + 1}</Scale><Offset>${at / 2}</Offset>${at === 1 ? items("", { bbl: 0 }) : ""}`;
    expect(await infoOf(write("", ofBand))).toMatchObject({
      ...{ gains: [1, 2, 3], offsets: [0, 0.5, 1], nodata: -32768, goodBands: [true, false, true] },
    });
  });

  test("a damaged .aux.xml is warned of", async () => {
    const path = withAux(...PLACES["band items"]);
    writeFileSync(`${path}.aux.xml`, readFileSync(`${path}.aux.xml`).subarray(0, 200));
    expect(await infoOf(path)).toMatchObject({
      wavelengths: null,
      warnings: [expect.stringMatching(/XML is damaged/)],
    });
  });

  test("an ENVI header adds what the TIFF lacks, unless it is another image's", async () => {
    const path = tiff(PLACED);
    const header = path.replace(".tif", ".hdr");
    const keys = { "file type": "TIFF", interleave: "tif", wavelength: `{${WAVELENGTHS}}`, "data ignore value": 15000 };
    writeFileSync(header, headerText(cube, { ...keys, "map info": "{UTM, 1, 1, 0, 0, 1, 1, 1, North, WGS-84}" }));
    const georeference = { transform: [500000, 10, 0, 4000000, 0, -20], crs: { epsg: 32633 } };
    for (const given of [path, header])
      expect(await infoOf(given)).toMatchObject({ path: given, wavelengths: WAVELENGTHS, nodata: 15000, georeference });
    writeFileSync(header, headerText({ ...cube, width: 9 }, keys));
    expect(await infoOf(path)).toMatchObject({ wavelengths: null, warnings: [expect.stringMatching(/9 x 5 x 3/)] });
    await expect(infoOf(header)).rejects.toThrow(/belong together/);
  });

  test("gains that GDAL has applied are not taken again from the source's header", async () => {
    const source = writeCube(newFolder(), cube, { "data gain values": "{2, 3, 4}", bbl: "{1, 0, 1}" });
    expect(await infoOf(translate(source, source.replace(".img", ".tif"), "-unscale"))).toMatchObject({
      ...{ gains: null, goodBands: [true, false, true] },
      warnings: [expect.stringMatching(/may have them already/)],
    });
  });

  const enmapXml = (wavelengths) => `<level_X><base><temporalCoverage><startTime>2022-07-24T10:45:26.5Z</startTime>
    </temporalCoverage><level>L2A</level></base><specific><backgroundValue>-32768</backgroundValue><bandCharacterisation>
    ${wavelengths
      .map(
        (nm, at) => `<bandID number="${at + 1}"><wavelengthCenterOfBand>${nm}</wavelengthCenterOfBand>
    <FWHMOfBand>6.9</FWHMOfBand><GainOfBand>0.0001</GainOfBand><OffsetOfBand>0</OffsetOfBand></bandID>`,
      )
      .join("")}
    </bandCharacterisation></specific></level_X>`;

  test("EnMAP's METADATA.XML, from either file", async () => {
    const path = tiff("", {}, "ENMAP01-____L2A-X-SPECTRAL_IMAGE.TIF");
    const xml = path.replace("SPECTRAL_IMAGE.TIF", "METADATA.XML");
    writeFileSync(xml, enmapXml(WAVELENGTHS));
    for (const given of [path, xml]) {
      expect(await infoOf(given)).toMatchObject({
        ...{
          wavelengths: WAVELENGTHS,
          fwhm: [6.9, 6.9, 6.9],
          gains: [1e-4, 1e-4, 1e-4],
          offsets: null,
          nodata: -32768,
        },
        ...{ reflectanceScale: 1, acquired: "2022-07-24T10:45:26.500Z", files: [path, xml] },
      });
    }
    writeFileSync(xml, enmapXml([400, 500]));
    expect(await infoOf(path)).toMatchObject({ wavelengths: null, warnings: [expect.stringMatching(/lists 2 bands/)] });
    rmSync(path);
    await expect(infoOf(xml)).rejects.toThrow(/no SPECTRAL_IMAGE/);
  });

  test.each([
    ["VNIR", [400, 500, 600]],
    ["SWIR", [900, 1000, 1100]],
  ])("the %s image of EnMAP's level 1B has its own bands", async (detector, wavelengths) => {
    const path = tiff("", {}, `X-SPECTRAL_IMAGE_${detector}.TIF`);
    writeFileSync(path.replace(/SPECTRAL.*/, "METADATA.XML"), enmapXml([400, 500, 600, 900, 1000, 1100]));
    expect((await infoOf(path)).wavelengths).toEqual(wavelengths);
  });
});
