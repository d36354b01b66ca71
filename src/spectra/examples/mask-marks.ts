import { chooseByName } from "../../common/choose-by-name.js";
import { InputError } from "../../common/errors.js";
import { openScene } from "../../raster/open.js";
import type { Scene } from "../../raster/scene.js";
import { classNames } from "./class-names.js";
import { markOverlay, overlayOf } from "./overlay.js";
import { type Marks, PixelSampler } from "./sampler.js";

const LISTED_CLASSES = 20;

async function wantedClasses({ info }: Scene, text: string): Promise<Set<number>> {
  const number = /^(?:class[ =]*)?(-?\d+)$/i.exec(text)?.[1];
  const names = await classNames(info);
  if (number && !names.some(({ name }) => name.toLowerCase() === text.toLowerCase() && text !== number)) {
    return new Set([Number(number)]);
  }
  if (names.length === 0) throw new InputError(`${info.path}: its classes have no names. Give a number, as in #2.`);
  return new Set(chooseByName(info.path, "class", names, ({ name }) => [name], text).map(({ value }) => value));
}

async function readMarks(mask: Scene, text: string | null, scene: Scene): Promise<Marks> {
  const { path, bands, files } = mask.info;
  if (bands !== 1)
    throw new InputError(`${path}: it has ${bands} bands. A mask or classification of examples has one.`);
  const wanted = text === null ? null : await wantedClasses(mask, text);
  const found = new Set<number>();
  const isWanted = (value: number): boolean => {
    if (value !== 0 && found.size < LISTED_CLASSES) found.add(value);
    return wanted ? wanted.has(value) : value !== 0;
  };
  const overlay = await overlayOf(mask, scene);
  const { lookup, warnings } = overlay;
  const sampler = new PixelSampler(lookup);
  await markOverlay(mask, scene, overlay, isWanted, sampler);
  const classes = [...found].sort((a, b) => a - b).join(", ") + (found.size === LISTED_CLASSES ? " and more" : "");
  const mixed = `${path}: its classes ${classes} are all taken as the one target. For one of them, add #CLASS.`;
  const advice = found.size > 0 ? `There it has the classes ${classes}.` : "Check that it belongs to this scene.";
  return {
    ...sampler.result(),
    files,
    warnings: !wanted && found.size > 1 ? [...warnings, mixed] : warnings,
    whyEmpty: `it marks no pixel of ${scene.info.path}${text === null ? "" : ` as class ${text}`}. ${advice}`,
  };
}

/** The pixels that a raster marks: those of the class that `text` names, or all that are not zero. */
export async function maskMarks(path: string, text: string | null, scene: Scene): Promise<Marks> {
  const mask = await openScene(path).catch((error: unknown) => {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(`${error.message} It was taken for a mask, as it is neither spectra nor a vector.`, {
      cause: error,
    });
  });
  try {
    return await readMarks(mask, text, scene);
  } finally {
    await mask.close();
  }
}
