import type { Metadata } from "../../metadata/metadata.js";
import type { Axes } from "../array/axes.js";
import { acquisitionTime } from "./bands.js";
import type { Hdf5File } from "./file.js";
import type { Plan } from "./plan.js";
import { crsNear, findGeolocation } from "./position.js";

const VNIR_CUBE = /^HDFEOS\/SWATHS\/PRS_L\w+_HCO\/Data Fields\/VNIR_Cube$/;
const PIXEL_METRES = 30;
const LARGEST_COUNT = 65535;

/** Level 2 spreads a range over the 16 bits. Level 1 has a divisor and an offset. */
function scaling(file: Hdf5File, detector: string): [gain: number, offset: number] {
  const number = (attribute: string): number | undefined => file.numbers("", attribute)?.[0];
  const [least, most] = [number(`L2Scale${detector}Min`), number(`L2Scale${detector}Max`)];
  if (least !== undefined && most !== undefined) return [(most - least) / LARGEST_COUNT, least];
  return [1 / (number(`ScaleFactor_${detector}`) || 1), 0 - (number(`Offset_${detector}`) ?? 0)];
}

/** Only level 2D is on a map. Its corners are the centres of pixels. */
function mapPosition(file: Hdf5File, name: string): Metadata | null {
  const [x, y] = ["easting", "northing"].map((axis) => file.numbers("", `Product_ULcorner_${axis}`)?.[0]);
  if (!name.includes("PRS_L2D") || x === undefined || y === undefined) return null;
  const half = PIXEL_METRES / 2;
  return { transform: [x - half, PIXEL_METRES, 0, y + half, 0, -PIXEL_METRES], crs: crsNear(file, name) };
}

/** PRISMA's two cubes as one, in the file's order: VNIR and then SWIR, each from long waves to short. */
export function prismaPlan(file: Hdf5File): Plan | null {
  const vnir = file.arrays.find(({ name }) => VNIR_CUBE.test(name));
  const swir = vnir && file.array(vnir.name.replace("VNIR", "SWIR"));
  if (vnir?.shape.length !== 3 || swir?.shape.length !== 3 || !vnir.dtype || vnir.dtype !== swir.dtype) return null;
  const [height, , width] = vnir.shape;
  if (swir.shape[0] !== height || swir.shape[2] !== width) return null;
  const bands = [vnir, swir].flatMap(({ shape }, i) => {
    const detector = ["Vnir", "Swir"][i];
    const [gain, offset] = scaling(file, detector);
    const [centres, widths] = ["Cw", "Fwhm"].map((list) => file.numbers("", `List_${list}_${detector}`) ?? []);
    return Array.from({ length: shape[1] }, (_, band) => ({
      gain,
      offset,
      centre: centres[band],
      width: widths[band],
    }));
  });
  // A band that was not acquired has the wavelength 0. It takes a neighbour's, and is marked bad.
  const acquired = (band: (typeof bands)[number]): boolean => band.centre > 0;
  const described = bands.map((_, i) => bands.slice(i).find(acquired) ?? bands.findLast(acquired));
  const known = described.every((band) => band !== undefined) ? described : null;
  const facts: Metadata = {
    nodata: 0,
    wavelengths: known?.map(({ centre }) => centre),
    fwhm: known?.every(({ width }) => width > 0) ? known.map(({ width }) => width) : null,
    goodBands: known && bands.map(acquired),
    gains: bands.map(({ gain }) => gain),
    offsets: bands.map(({ offset }) => offset),
    acquired: acquisitionTime(file, vnir.name),
  };
  const axes: Axes = ["row", "band", "column"];
  const position = mapPosition(file, vnir.name);
  const geolocation = position ? undefined : findGeolocation(file, vnir.name, { width, height }, axes);
  return { format: "PRISMA", arrays: [vnir, swir], axes, facts: [facts, position ?? {}], geolocation };
}
