import { type Definition, type Formula, utm } from "./definition.js";
import { isDistance, METHODS, type Method, PARAMETER_NAMES, type Parameter } from "./methods.js";

type Series = readonly [geographic: number, south: boolean, zoneZero: number, firstZone: number, lastZone: number];

const UTM_SERIES: readonly Series[] = [
  [4326, false, 32600, 1, 60],
  [4326, true, 32700, 1, 60],
  [4322, false, 32200, 1, 60],
  [4322, true, 32300, 1, 60],
  [4269, false, 26900, 1, 23],
  [4267, false, 26700, 1, 22],
  [6318, false, 6329, 1, 19],
  [4258, false, 25800, 28, 37],
  [4230, false, 23000, 28, 38],
  [4283, true, 28300, 48, 58],
  [7844, true, 7800, 46, 59],
  [4202, true, 20200, 49, 58],
  [4203, true, 20300, 49, 56],
  [4674, false, 31954, 11, 22],
  [4674, true, 31960, 17, 25],
  [4619, false, 2973, 33, 33],
];

/** `values` are in the order of PARAMETER_NAMES, for the parameters that the method has. */
function grid(
  epsg: number,
  geographic: number,
  method: Method,
  ...values: number[]
): readonly [number, number, Formula] {
  const names = PARAMETER_NAMES.filter((name) => name in method.keys);
  return [epsg, geographic, { method, parameters: Object.fromEntries(names.map((name, i) => [name, values[i]])) }];
}

/** National grids that ESRI's WKT, which has no codes, often spells out. */
const GRIDS = [
  grid(27700, 4277, METHODS.transverseMercator, 49, -2, 0.9996012717, 4e5, -1e5),
  grid(2157, 4173, METHODS.transverseMercator, 53.5, -8, 0.99982, 6e5, 7.5e5),
  grid(2193, 4167, METHODS.transverseMercator, 0, 173, 0.9996, 1.6e6, 1e7),
  grid(2056, 4150, METHODS.hotineB, 46.95240556, 7.43958333, 1, 2.6e6, 1.2e6, 90, 90),
  grid(21781, 4149, METHODS.hotineB, 46.95240556, 7.43958333, 1, 6e5, 2e5, 90, 90),
  grid(28992, 4289, METHODS.obliqueStereographic, 52.15616056, 5.38763889, 0.9999079, 155e3, 463e3),
  grid(2154, 4171, METHODS.lambert2, 46.5, 3, 49, 44, 7e5, 6.6e6),
  grid(3035, 4258, METHODS.lambertAzimuthal, 52, 10, 4321e3, 3210e3),
  grid(5070, 4269, METHODS.albers, 23, -96, 29.5, 45.5, 0, 0),
  grid(3577, 4283, METHODS.albers, 0, 132, -18, -36, 0, 0),
  grid(3413, 4326, METHODS.polar, 70, -45, 1, 0, 0),
  grid(3031, 4326, METHODS.polar, -71, 0, 1, 0, 0),
];

function sameFormula(a: Formula, b: Formula): boolean {
  const value = ({ parameters }: Formula, name: Parameter): number => parameters[name] ?? Number(name === "scale");
  const agree = (name: Parameter): boolean =>
    Math.abs(value(a, name) - value(b, name)) < (isDistance(name) ? 1e-3 : 1e-8);
  return a.method === b.method && PARAMETER_NAMES.every(agree);
}

/** The EPSG code of a system that is spelt out, if it is a common one. */
export function identify({ datum, conversion, unit }: Definition): number | null {
  if (datum.geographic === null || datum.primeMeridian !== 0 || unit !== 1) return null;
  if (conversion === null) return datum.geographic;
  if (typeof conversion === "number") return null;
  const zone = Math.round(((conversion.parameters.longitude ?? 0) + 183) / 6);
  for (const [geographic, south, zoneZero, first, last] of UTM_SERIES) {
    const inSeries = geographic === datum.geographic && zone >= first && zone <= last;
    if (inSeries && sameFormula(conversion, utm(zone, south))) return zoneZero + zone;
  }
  return GRIDS.find(([, base, formula]) => base === datum.geographic && sameFormula(conversion, formula))?.[0] ?? null;
}
