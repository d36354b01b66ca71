/** Angles are in degrees and distances in metres. */
export type Parameter =
  "latitude" | "longitude" | "parallel1" | "parallel2" | "scale" | "easting" | "northing" | "azimuth" | "skew";

export type Parameters = Partial<Record<Parameter, number>>;

export interface Method {
  /** GeoTIFF's ProjMethodGeoKey. */
  readonly code: number;
  readonly proj: string;
  /** As OGC WKT 1, ESRI and EPSG spell it, after `squash`. */
  readonly names: readonly string[];
  /** The GeoTIFF key of each parameter. */
  readonly keys: Readonly<Partial<Record<Parameter, number>>>;
}

/** A name without the case, spaces and punctuation in which dialects differ. */
export function squash(name: string): string {
  return name.toLowerCase().replace(/[^a-z0-9]/g, "");
}

const ORIGIN = { latitude: 3081, longitude: 3080, easting: 3082, northing: 3083 };
const CENTRE = { ...ORIGIN, latitude: 3089, longitude: 3088 };
const FALSE_ORIGIN = { latitude: 3085, longitude: 3084, easting: 3086, northing: 3087 };
const SCALED = { ...ORIGIN, scale: 3092 };
const PARALLELS = { parallel1: 3078, parallel2: 3079 };
const OBLIQUE = { ...CENTRE, scale: 3093, azimuth: 3094, skew: 3096 };

function method(code: number, proj: string, keys: Method["keys"], ...names: string[]): Method {
  return { code, proj, keys, names: names.map(squash) };
}

export const METHODS = {
  transverseMercator: method(1, "tmerc", SCALED, "Transverse Mercator", "Gauss Kruger"),
  hotineA: method(
    3,
    "omerc +no_uoff",
    OBLIQUE,
    "Hotine Oblique Mercator",
    "Hotine Oblique Mercator (variant A)",
    "Hotine Oblique Mercator Azimuth Natural Origin",
    "Rectified Skew Orthomorphic Natural Origin",
  ),
  hotineB: method(
    9815,
    "omerc",
    OBLIQUE,
    "Hotine Oblique Mercator Azimuth Center",
    "Hotine Oblique Mercator (variant B)",
    "Rectified Skew Orthomorphic Center",
  ),
  mercator: method(
    7,
    "merc",
    { ...SCALED, parallel1: 3078 },
    "Mercator",
    "Mercator 1SP",
    "Mercator 2SP",
    "Mercator (variant A)",
    "Mercator (variant B)",
  ),
  lambert2: method(
    8,
    "lcc",
    { ...FALSE_ORIGIN, ...PARALLELS },
    "Lambert Conformal Conic",
    "Lambert Conformal Conic 2SP",
    "Lambert Conic Conformal (2SP)",
  ),
  lambert1: method(9, "lcc", SCALED, "Lambert Conformal Conic 1SP", "Lambert Conic Conformal (1SP)"),
  lambertAzimuthal: method(10, "laea", CENTRE, "Lambert Azimuthal Equal Area"),
  albers: method(11, "aea", { ...ORIGIN, ...PARALLELS }, "Albers", "Albers Conic Equal Area", "Albers Equal Area"),
  azimuthalEquidistant: method(12, "aeqd", CENTRE, "Azimuthal Equidistant", "Modified Azimuthal Equidistant"),
  equidistantConic: method(13, "eqdc", { ...ORIGIN, ...PARALLELS }, "Equidistant Conic"),
  stereographic: method(14, "stere", { ...CENTRE, scale: 3092 }, "Stereographic"),
  /** Its latitude is that of true scale, or the pole's. */
  polar: method(
    15,
    "stere",
    { ...SCALED, longitude: 3095 },
    "Polar Stereographic",
    "Polar Stereographic (variant A)",
    "Polar Stereographic (variant B)",
    "Stereographic North Pole",
    "Stereographic South Pole",
  ),
  obliqueStereographic: method(16, "sterea", SCALED, "Oblique Stereographic", "Double Stereographic"),
  equirectangular: method(
    17,
    "eqc",
    { ...CENTRE, parallel1: 3078 },
    "Equirectangular",
    "Equidistant Cylindrical",
    "Plate Carree",
  ),
  cassini: method(18, "cass", ORIGIN, "Cassini", "Cassini Soldner"),
  polyconic: method(22, "poly", ORIGIN, "Polyconic", "American Polyconic"),
  sinusoidal: method(24, "sinu", CENTRE, "Sinusoidal"),
  newZealand: method(26, "nzmg", ORIGIN, "New Zealand Map Grid"),
  southOriented: method(27, "tmerc +axis=wsu", SCALED, "Transverse Mercator South Orientated"),
  cylindricalEqualArea: method(
    28,
    "cea",
    { ...ORIGIN, parallel1: 3078 },
    "Cylindrical Equal Area",
    "Lambert Cylindrical Equal Area",
  ),
} as const;

/** Every key and WKT name under which writers put a parameter. */
export const PARAMETERS: Readonly<Record<Parameter, { keys: readonly number[]; name: RegExp }>> = {
  latitude: { keys: [3081, 3085, 3089], name: /^latitudeof((natural|false)?origin|(projection)?cent(er|re))$/ },
  longitude: {
    keys: [3080, 3084, 3088, 3095],
    name: /^(centralmeridian|longitudeof((natural|false)?origin|(projection)?cent(er|re)))$/,
  },
  parallel1: { keys: [3078], name: /^(standardparallel1|latitudeof(1st)?standardparallel)$/ },
  parallel2: { keys: [3079], name: /^(standardparallel2|latitudeof2ndstandardparallel)$/ },
  scale: { keys: [3092, 3093], name: /^scalefactor/ },
  easting: { keys: [3082, 3086, 3090], name: /^(falseeasting$|eastingat)/ },
  northing: { keys: [3083, 3087, 3091], name: /^(falsenorthing$|northingat)/ },
  azimuth: { keys: [3094], name: /^azimuth/ },
  skew: { keys: [3096], name: /^(rectifiedgridangle|anglefromrectifiedtoskewgrid|xyplanerotation)$/ },
};

export const PARAMETER_NAMES = Object.keys(PARAMETERS) as readonly Parameter[];

export function isDistance(parameter: Parameter): boolean {
  return parameter === "easting" || parameter === "northing";
}
