// Picks the one-band rasters that --mask FILE#name means.
import { chooseByName } from "../../common/choose-by-name.js";
import { InputError } from "../../common/errors.js";
import type { Block } from "../../compute/block.js";
import type { Window } from "../../geo/window.js";
import { closingOnError } from "../../storage/source.js";
import { NoSuchArrayError } from "../formats/array/choose.js";
import { openScene } from "../open.js";
import type { OpenOptions, Scene, SceneInfo } from "../scene.js";

const MOST_LISTED = 12;

function bandOf(scene: Scene, band: number): Scene {
  const { info } = scene;
  if (info.bands === 1) return scene;
  const read = async (window: Window): Promise<Block> => {
    const block = await scene.read(window);
    return { ...block, data: block.data.subarray(band * block.bandStride) };
  };
  const path = `${info.path}#${info.bandNames?.[band] || band + 1}`;
  return { ...scene, info: { ...info, path, bands: 1 }, read };
}

function bandChoices({ bands, bandNames }: SceneInfo): string {
  const names = bandNames?.slice(0, MOST_LISTED).map((name) => JSON.stringify(name));
  const named = names ? `, or one of ${names.join(", ")}${bands > MOST_LISTED ? " and more" : ""}` : "";
  return `a band's number from 1 to ${bands}${named}`;
}

/** EMIT's mask holds flags, their aggregate, and amounts of aerosol and water vapour, which are no flags. */
function defaultBands(info: SceneInfo): number[] {
  if (info.bands === 1) return [0];
  const named = (pattern: RegExp): number[] =>
    info.bandNames?.flatMap((name, band) => (pattern.test(name) ? [band] : [])) ?? [];
  const found = [named(/^aggregate flag$/i), named(/ flag$/i)].find(({ length }) => length > 0);
  if (found) return found;
  throw new InputError(
    `${info.path}: it has ${info.bands} bands, and a mask has one. Add #NAME to the path, where NAME is ${bandChoices(info)}, or another array in the file.`,
  );
}

/** The bands that a number, a name or a part of one may mean. */
function bandsNamed({ path, bands, bandNames = [] }: SceneInfo, name: string): number[] {
  const number = Number(/^(?:band[ _]?)?(\d+)$/i.exec(name)?.[1]);
  if (number >= 1 && number <= bands && !bandNames.includes(name)) return [number - 1];
  try {
    return chooseByName(path, "band", [...bandNames.keys()], (band) => [bandNames[band]], name);
  } catch (error) {
    if (error instanceof InputError) return [];
    throw error;
  }
}

/** Takes over `scene`. `arrays` lists what else the name might have meant. */
function pickBands(scene: Scene, name: string | undefined, arrays?: string): Promise<Scene[]> {
  return closingOnError(scene, async () => {
    const { info } = scene;
    const bands = name ? bandsNamed(info, name) : defaultBands(info);
    if (!name || bands.length === 1) return bands.map((band) => bandOf(scene, band));
    const choices = `${bandChoices(info)}${arrays ? `, or one of the arrays ${arrays}` : ""}`;
    throw new InputError(`${info.path}: ${bands.length} bands are named "${name}". After #, give ${choices}.`);
  });
}

/** `name` is an array, a band of the file's own image, or ARRAY#BAND. */
async function openNamed(path: string, name: string | undefined, options: OpenOptions): Promise<Scene[]> {
  if (!name) return pickBands(await openScene(path, options), undefined);
  const [variable, band] = name.split("#");
  let scene: Scene;
  try {
    scene = await openScene(path, { ...options, variable });
  } catch (error) {
    if (!(error instanceof NoSuchArrayError)) throw error;
    const own = await openScene(path, options).catch(() => {
      throw new InputError(error.message.replace("Give --variable", "After #, give"));
    });
    return pickBands(own, name, error.choices);
  }
  return pickBands(scene, scene.info.array === undefined ? name : band);
}

/** Calls `use` with each band or array that `names` lists, between commas; with none, with the file's obvious mask. */
export async function forEachFlag(
  path: string,
  names: string | null,
  options: OpenOptions,
  use: (mask: Scene) => Promise<void>,
): Promise<void> {
  for (const name of names?.split(",").map((each) => each.trim()) ?? [undefined]) {
    const masks = await openNamed(path, name, options);
    try {
      for (const mask of masks) await use(mask);
    } finally {
      // They are bands of one scene.
      await masks[0].close();
    }
  }
}
