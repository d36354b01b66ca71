import { squash } from "./methods.js";

/** The EPSG geographic system on each common datum, and the datum's names in OGC WKT, ESRI WKT and ENVI. */
const NAMES: Readonly<Record<number, string>> = {
  4326: "WGS 84, WGS 1984, World Geodetic System 1984",
  4322: "WGS 72, WGS 1972, World Geodetic System 1972",
  4269: "NAD83, North American 1983, North America 1983, North American Datum 1983",
  4267: "NAD27, North American 1927, North America 1927, North American Datum 1927",
  4152: "North American 1983 HARN, NAD83 High Accuracy Reference Network",
  4617: "North American 1983 CSRS, NAD83 Canadian Spatial Reference System",
  6318: "NAD 1983 2011, NAD83 National Spatial Reference System 2011",
  4258: "ETRS89, ETRS 1989, European Terrestrial Reference System 1989",
  4230: "ED50, European 1950, European Datum 1950",
  4277: "OSGB 1936, Ordnance Survey of Great Britain 1936, Ordnance Survey of Great Britain '36",
  4299: "TM65, Ireland 1965",
  4173: "IRENET95",
  4149: "CH1903",
  4150: "CH1903plus",
  4289: "Amersfoort",
  4313: "Belge 1972, Reseau National Belge 1972",
  4314: "Deutsches Hauptdreiecksnetz, Potsdam",
  4312: "MGI, Militar Geographische Institut, Militar Geographische Institute",
  4171: "RGF 1993, Reseau Geodesique Francais 1993, Reseau Geodesique Francais 1993 v1",
  4275: "NTF, Nouvelle Triangulation Francaise, Nouvelle Triangulation Francaise IGN",
  4265: "Monte Mario",
  4156: "S-JTSK, System of the Unified Trigonometrical Cadastral Network",
  4237: "Hungarian 1972, Hungarian Datum 1972",
  4121: "GGRS 1987, Greek Geodetic Reference System 1987",
  4619: "SWEREF99",
  4284: "Pulkovo 1942",
  4141: "Israel, Israel 1993",
  4283: "GDA94, GDA 1994, Geocentric Datum of Australia 1994",
  7844: "GDA2020, Geocentric Datum of Australia 2020",
  4202: "Australian 1966, Australian Geodetic 1966, Australian Geodetic Datum 1966",
  4203: "Australian 1984, Australian Geodetic 1984, Australian Geodetic Datum 1984",
  4167: "NZGD 2000, New Zealand Geodetic Datum 2000",
  4272: "New Zealand 1949, New Zealand Geodetic Datum 1949, Geodetic Datum 1949",
  4674: "SIRGAS 2000, Sistema de Referencia Geocentrico para las AmericaS 2000",
  4618: "SAD69, SAD-69/Brazil, South American 1969, South American Datum 1969",
  4148: "Hartebeesthoek94, Hartebeesthoek 1994",
  4490: "China 2000",
  4301: "Tokyo, Tokyo mean",
  4612: "JGD 2000, Japanese Geodetic Datum 2000",
  6668: "JGD 2011, Japanese Geodetic Datum 2011",
};

/** The code of the geographic system on the datum of this name, if it is a common one. */
export function geographicCodeOf(datum: string): number | null {
  const wanted = squash(datum.replace(/^D_|[ _]ensemble$/gi, "").replace("+", "plus"));
  const found = Object.entries(NAMES).find(([, names]) => names.split(",").some((name) => squash(name) === wanted));
  return found ? Number(found[0]) : null;
}
