import { expect, test } from "vitest";
import { namedBands } from "../../../src/raster/metadata/band-names.js";
import { closeTo } from "../../support/rasters.js";

const NM = [450.5, 462.25, 1200.75, 2100.5];
const read = (names) => namedBands(names, names.length).wavelengths;

test.each([
  (nm) => `${nm}nm`,
  (nm) => `${nm} (nm)`,
  (nm) => `${nm} nm`.replace(".", ","),
  (nm) => `${nm / 1000} µm`,
  (nm) => `${nm - 5}-${nm + 5} nm`,
  (nm) => `X${nm}`,
  (nm) => `R_${nm}`,
  (nm) => `wl${nm}`.replace(".", "_"),
  (nm) => `b${nm}nm`.replace(".", "p"),
  (nm) => `wavelength=${nm}`,
  (nm) => `Wavelength (nm): ${nm}`,
  (nm) => `Rrs(${nm})`,
  (nm) => nm.toExponential().replace("+", "+0"),
  (nm, band) => `B00${band}_${nm}`,
  (nm, band) => `Band ${band}: ${nm / 1000}`,
  (nm, band) => `Band ${band} - ${nm} nm`,
  (nm, band) => `band ${band} (${nm} nm, FWHM 5.5 nm)`,
  (nm, band) => `FWHM 5.5 nm, band ${band}, centre ${nm} nm`,
  (nm, band) => `ROI Resize (Band ${band}:ang20170323) (${nm})`,
])("wavelengths are read from names like %s", (spell) => {
  expect(read(NM.map((nm, band) => spell(nm, band + 1)))).toEqual(closeTo(NM));
});

test("whole nanometres are read, also a nanometre apart where the names say what they are", () => {
  expect(read(["rhos_417", "rhos_446", "rhos_475"])).toEqual([417, 446, 475]);
  expect(read(["wl_400", "wl_401", "wl_402"])).toEqual([400, 401, 402]);
});

test.each([
  "Band 1,Band 2,Band 3",
  "Band 301,Band 302,Band 303,Band 310",
  "B008,B009,B224",
  "ndvi_2001,ndvi_2005,ndvi_2010",
  "t_20200101,t_20200201,t_20200301",
  "Cloud flag,AOD550,H2O (g cm-2)",
  "class_500,class_320,class_900,class_400",
])("%s are no wavelengths", (names) => {
  expect(read(names.split(","))).toBeNull();
});
