/** Reflectance, from 0 to 1, at a wavelength in nanometres. */
export type Material = (nm: number) => number;
type Feature = readonly [centre: number, width: number, depth: number];

function bell(nm: number, centre: number, width: number): number {
  return Math.exp(-0.5 * ((nm - centre) / width) ** 2);
}

function edge(nm: number, centre: number, width: number): number {
  return 1 / (1 + Math.exp((centre - nm) / width));
}

/** Beer's law: the share of light that a set of absorption bands lets through. */
function transmitted(nm: number, features: readonly Feature[], amount: number = 1): number {
  return Math.exp(-amount * features.reduce((sum, [centre, width, depth]) => sum + depth * bell(nm, centre, width), 0));
}

// biome-ignore format: a table
const ABSORBERS = {
  water: [[975, 28, 0.07], [1195, 42, 0.13], [1450, 52, 0.75], [1600, 220, 0.3], [1935, 65, 1.35], [2100, 200, 0.55], [2550, 190, 1.7]],
  cellulose: [[1480, 60, 0.14], [1730, 35, 0.08], [1930, 50, 0.25], [2100, 55, 0.28], [2320, 55, 0.25], [2520, 90, 0.35]],
  soilClay: [[1412, 22, 0.09], [1915, 38, 0.2], [2208, 24, 0.08], [2550, 130, 0.25]],
  ironOxide: [[490, 55, 0.3], [880, 100, 0.16]],
  carbonate: [[1930, 50, 0.14], [2338, 30, 0.12]],
  polyethylene: [[930, 14, 0.06], [1212, 22, 0.3], [1410, 32, 0.2], [1738, 32, 0.65], [2315, 34, 1.1], [2420, 70, 0.8]],
  alkyd: [[1190, 25, 0.06], [1705, 34, 0.2], [2140, 25, 0.1], [2290, 45, 0.4]],
  kaolinite: [[1405, 18, 0.45], [1912, 28, 0.15], [2165, 18, 0.38], [2208, 15, 0.6], [2382, 20, 0.18], [2530, 110, 0.5]],
} satisfies Record<string, Feature[]>;

function foliage(plateau: number, green: number, redEdge: number, water: number): Material {
  return (nm) => {
    const visible = 0.018 + 0.22 * green + green * bell(nm, 553, 30) + 0.3 * green * bell(nm, 615, 30);
    return (visible + (plateau - visible) * edge(nm, redEdge, 13)) * transmitted(nm, ABSORBERS.water, water);
  };
}

function soil(brightness: number, iron: number, moisture: number): Material {
  return (nm) =>
    brightness *
    (0.12 + 0.88 * (1 - Math.exp((380 - nm) / 520))) *
    transmitted(nm, ABSORBERS.soilClay) *
    transmitted(nm, ABSORBERS.ironOxide, iron) *
    transmitted(nm, ABSORBERS.water, moisture);
}

/** What the landscape is mixed from. */
export const COVERS = {
  grass: foliage(0.46, 0.07, 716, 0.8),
  crop: foliage(0.56, 0.048, 727, 1.15),
  broadleaf: foliage(0.42, 0.045, 721, 1),
  conifer: foliage(0.26, 0.024, 724, 1.3),
  straw: (nm) => (0.05 + 0.27 * edge(nm, 560, 70) + 0.13 * edge(nm, 820, 110)) * transmitted(nm, ABSORBERS.cellulose),
  drySoil: soil(0.42, 0.35, 0.03),
  wetSoil: soil(0.23, 0.7, 0.3),
  clearWater: (nm) => 0.004 + (0.022 + 0.022 * bell(nm, 500, 70)) * edge(-nm, -660, 45),
  siltyWater: (nm) => 0.005 + (0.035 + 0.045 * bell(nm, 565, 70)) * edge(-nm, -730, 45) + 0.012 * bell(nm, 810, 20),
  asphalt: (nm) => 0.085 + 0.08 * edge(nm, 1000, 420),
  concrete: (nm) => (0.17 + 0.2 * edge(nm, 480, 120)) * transmitted(nm, ABSORBERS.carbonate),
  tile: (nm) => (0.06 + 0.22 * edge(nm, 588, 22) + 0.2 * edge(nm, 950, 190)) * transmitted(nm, ABSORBERS.ironOxide),
  slate: (nm) => 0.13 - 0.04 * edge(nm, 900, 300),
  zinc: (nm) => (0.34 + 0.14 * edge(nm, 1500, 260)) * (1 - 0.36 * bell(nm, 1020, 170)),
} satisfies Record<string, Material>;

export type Cover = keyof typeof COVERS;

/** What is planted, in the order of the truth's classes from 1. */
export const TARGETS: Readonly<Record<string, Material>> = {
  tarp: (nm) =>
    (0.05 + 0.3 * bell(nm, 465, 42) + 0.52 * edge(nm, 790, 28) - 0.24 * edge(nm, 1750, 300)) *
    transmitted(nm, ABSORBERS.polyethylene),
  // As green as the fields to the eye, but with no red edge.
  paint: (nm) => (0.045 + 0.07 * bell(nm, 540, 36) + 0.3 * edge(nm, 1020, 85)) * transmitted(nm, ABSORBERS.alkyd),
  kaolinite: (nm) => (0.2 + 0.42 * edge(nm, 520, 110)) * transmitted(nm, ABSORBERS.kaolinite),
};

/** The sensor's noise in reflectance: worst at the ends of its range, and where water vapour dims the light. */
export function noiseAt(nm: number): number {
  const vapour = 3 * bell(nm, 1385, 28) + 4 * bell(nm, 1875, 40);
  return 0.003 * (1 + vapour + bell(nm, 380, 40) + 1.5 * bell(nm, 2520, 90));
}
