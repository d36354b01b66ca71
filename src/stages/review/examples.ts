// What --review teaches: a target's true marks join its spectra, and its false ones are rejected for it.
import { dirname, resolve } from "node:path";
import { InputError } from "../../common/errors.js";
import { groupBy } from "../../common/group.js";
import { counted } from "../../common/words.js";
import { methodOf } from "../../demix/detectors/methods.js";
import { openScene } from "../../raster/open.js";
import type { Scene } from "../../raster/scene.js";
import { readPixels } from "../../spectra/examples/read-pixels.js";
import { PixelSampler } from "../../spectra/examples/sampler.js";
import { matchBands } from "../../spectra/match-bands.js";
import type { Pixel } from "../../spectra/source.js";
import type { Spectrum } from "../../spectra/spectrum.js";
import type { Target } from "../../spectra/target.js";
import { isFile } from "../../storage/location.js";
import { withTemporaryFolder } from "../../storage/temporary.js";
import type { TargetRequest } from "../prepare/request.js";
import { type Mark, type MarkFile, mayBeFrom, ofTargets, pixelsUnder, placeMarks, readMarks } from "./marks.js";

/** Brings spectra in a scene's units to those that a campaign's scenes share. */
type Correct = (target: Target) => Target;

/** Calls `use` with each scene of the run: one, or all of a campaign's. */
export type EachScene = (use: (scene: Scene, correct?: Correct) => Promise<void>) => Promise<unknown>;

const NO_SOURCE = { name: "", files: [], atoms: null, reflectanceScale: null, notes: [], warnings: [] };

/** A large polygon must not outweigh the other marks. */
const MOST_PIXELS_OF_A_MARK = 16;

/** A detection's outline takes in mixed pixels at its edge, so its peak stands for it. */
function chosenPixels({ peak }: Mark, under: Iterable<Pixel>): Pixel[] {
  let [pixels, seen, stride]: [Pixel[], number, number] = [[], 0, 1];
  for (const pixel of under) {
    if (pixel.row === peak?.row && pixel.column === peak.column) return [pixel];
    if (seen++ % stride !== 0 || pixels.push(pixel) <= MOST_PIXELS_OF_A_MARK) continue;
    [pixels, stride] = [pixels.filter((_, i) => i % 2 === 0), 2 * stride];
  }
  return pixels.sort((a, b) => a.row - b.row);
}

/** The spectra under those of the marks that lie on the scene's data. */
async function readUnder(file: MarkFile, marks: readonly Mark[], scene: Scene): Promise<Map<Mark, Float64Array[]>> {
  const { shapes, grid, lookup } = await placeMarks(file, marks, scene);
  const wanted: (Pixel & { mark: Mark })[] = [];
  for (const [mark, placed] of shapes) {
    const sampler = new PixelSampler(lookup);
    for (const { row, column } of chosenPixels(mark, pixelsUnder(placed, grid))) {
      await sampler.seek(row);
      sampler.mark(row, column);
    }
    wanted.push(...sampler.result().pixels.map((pixel) => ({ ...pixel, mark })));
  }
  const found = new Map<Mark, Float64Array[]>();
  for (const [i, values] of (await readPixels(scene, wanted)).entries())
    if (values) found.set(wanted[i].mark, [...(found.get(wanted[i].mark) ?? []), values]);
  return found;
}

/** The scene that a mark names, if it is on this disk. A colleague's file must not make us call on a server. */
function findScene(file: MarkFile, { scene }: Mark): string | undefined {
  return scene === null ? undefined : [resolve(scene), resolve(dirname(file.path), scene)].find(isFile);
}

function wasMadeOn(file: MarkFile, mark: Mark, { info }: Scene): boolean {
  const found = findScene(file, mark);
  if (found) return [info.path, ...info.files].some((path) => resolve(path) === found);
  return mark.scene === null || (mayBeFrom(mark, info.path) && !mark.spectrum);
}

/** Gathers each mark's spectra, best from where the analyst saw it: on a later flight a target may have moved. */
class Examples {
  /** Pixels of the run's scenes, and spectra from other scenes on the bands of this one. */
  readonly own: Map<Mark, readonly Float64Array[]> = new Map();
  readonly foreign: Map<Mark, Target> = new Map();
  readonly warnings: string[] = [];
  /** The first scene's, which stands in for that of a scene outside the run. */
  private correct?: Correct;

  constructor(
    private readonly file: MarkFile,
    private readonly request: TargetRequest,
  ) {}

  get missing(): Mark[] {
    return this.file.marks.filter((mark) => !this.own.has(mark) && !this.foreign.has(mark));
  }

  async readOwn(scene: Scene, marks: readonly Mark[], correct?: Correct): Promise<void> {
    this.correct ??= correct;
    for (const [mark, spectra] of await readUnder(this.file, marks, scene))
      this.own.set(mark, correct?.({ ...NO_SOURCE, spectra, fromScene: true }).spectra ?? spectra);
  }

  async readForeign(): Promise<void> {
    for (const mark of this.missing)
      if (mark.spectrum) await this.attempt(async () => this.addForeign(mark, [mark.spectrum as Spectrum]));
    const { reader, variable, nodata, wavelengths } = this.request.settings;
    for (const [path, marks] of groupBy(this.missing, (mark) => findScene(this.file, mark) ?? "")) {
      if (path === "") continue;
      const read = async (scratch: string): Promise<void> => {
        const scene = await openScene(path, { reader, variable, nodata, wavelengths, scratch });
        const found = await readUnder(this.file, marks, scene).finally(() => scene.close());
        const { wavelengths: centres, reflectanceScale } = scene.info;
        for (const [mark, spectra] of found)
          this.addForeign(
            mark,
            spectra.map((values) => ({ name: path, wavelengths: centres, values, reflectanceScale })),
          );
      };
      await this.attempt(() => withTemporaryFolder(read));
    }
  }

  private addForeign(mark: Mark, given: readonly Spectrum[]): void {
    const { spectra, resampled } = matchBands(mark.scene ?? this.file.path, given, this.request.info);
    const source = { ...NO_SOURCE, spectra, resampled, fromScene: false, reflectanceScale: given[0].reflectanceScale };
    this.foreign.set(mark, this.correct?.(source) ?? source);
  }

  private async attempt(work: () => Promise<void>): Promise<void> {
    await work().catch((error: unknown) => {
      if (!(error instanceof InputError)) throw error;
      this.warnings.push(`${this.file.path}: a mark's own spectrum cannot be used. ${error.message}`);
    });
  }
}

async function gather(file: MarkFile, request: TargetRequest, eachScene: EachScene): Promise<Examples> {
  const examples = new Examples(file, request);
  const madeOn = (scene: Scene): Mark[] => examples.missing.filter((mark) => wasMadeOn(file, mark, scene));
  await eachScene((scene, correct) => examples.readOwn(scene, madeOn(scene), correct));
  await examples.readForeign();
  const unread = examples.missing.length;
  if (unread > 0) await eachScene((scene, correct) => examples.readOwn(scene, examples.missing, correct));
  const lost = examples.missing.length;
  const remedy =
    "Put them into their run's folder with hsdemix review, and give its reviewed.geojson, which has their spectra.";
  if (unread > lost) {
    examples.warnings.push(
      `${file.path}: for ${counted(unread - lost, "mark")} from a scene that is not at hand, the pixels at the same places here are used, which misleads if a target has moved. ${remedy}`,
    );
  }
  if (lost > 0) {
    examples.warnings.push(
      `${file.path}: nothing is learnt from ${counted(lost, "mark")} outside this scene's data, whose own scene is not at hand. ${remedy}`,
    );
  }
  return examples;
}

/** A target's marks of one kind, as sources: those in the scene's units, and those of each other scene. */
function markedSources({ own, foreign }: Examples, file: MarkFile, name: string, review: Mark["review"]): Target[] {
  const marks = file.marks.filter((mark) => mark.target === name && mark.review === review);
  const common = { name, files: file.files, atoms: null, warnings: [], isMarked: true };
  const note = (count: number, where: string): string[] => [
    `${review === "true" ? "joined by" : "rejects"} ${counted(count, `${review} mark`)}${where}`,
  ];
  const here = marks.filter((mark) => own.has(mark));
  const spectra = here.flatMap((mark) => own.get(mark) ?? []);
  const inScene = { ...common, spectra, fromScene: true, reflectanceScale: null, notes: note(here.length, "") };
  const byScene = groupBy(
    marks.filter((mark) => foreign.has(mark)),
    ({ scene }) => scene ?? "",
  );
  const elsewhere = [...byScene.values()].map((group) => {
    const found = group.flatMap((mark) => foreign.get(mark) ?? []);
    const notes = note(group.length, " from another scene");
    return { ...found[0], ...common, spectra: found.flatMap((each) => each.spectra), fromScene: false, notes };
  });
  return [...(here.length > 0 ? [inScene] : []), ...elsewhere];
}

/** The request with what the marks in `path` teach. */
export async function withMarks(request: TargetRequest, path: string, eachScene: EachScene): Promise<TargetRequest> {
  const names = request.targets.map(({ name }) => name);
  const all = ofTargets(await readMarks(path), names);
  const { takesNoTarget, takesRejected } = methodOf(request.settings);
  const teaches = ({ review }: Mark): boolean =>
    review === "true" ? !takesNoTarget : review === "false" && Boolean(takesRejected);
  const file = { ...all, marks: all.marks.filter(teaches) };
  const examples = await gather(file, request, eachScene);
  const unusable = all.marks.filter((mark) => mark.review !== "unsure" && !teaches(mark)).length;
  const limit = takesNoTarget ? "takes no spectra" : "cannot reject spectra";
  const warnings = [
    ...all.warnings,
    ...new Set(examples.warnings),
    ...(unusable > 0 ? [`${all.path}: this detector ${limit}, so it only shows ${counted(unusable, "mark")}.`] : []),
  ];
  const [first, ...rest] = request.targets;
  const falseOf = (only: string): TargetRequest["rejected"] =>
    markedSources(examples, file, only, "false").map((source) => ({ ...source, only }));
  return {
    ...request,
    targets: [{ ...first, files: [...first.files, ...all.files], warnings: [...first.warnings, ...warnings] }, ...rest],
    joined: [...request.joined, ...names.flatMap((name) => markedSources(examples, file, name, "true"))],
    rejected: [...request.rejected, ...names.flatMap(falseOf)],
  };
}
