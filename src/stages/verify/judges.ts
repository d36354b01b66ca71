import type { Bins } from "../../demix/identify/bins.js";
import { ErrorModel, type Observation } from "../../demix/identify/hypotheses.js";
import {
  CONFIRMING_LEAD,
  judge,
  type Kinship,
  leadOf,
  purePixel,
  type References,
} from "../../demix/identify/judge.js";
import type { Scatter } from "../../demix/identify/scatter.js";
import { NO_MATCH, type Verification } from "../../demix/identify/verification.js";
import type { SceneInfo } from "../../raster/scene.js";
import { kinshipByName, type ReferenceLibrary } from "../../spectra/reference-library.js";
import { Catalogue } from "./catalogue.js";
import type { Verifier } from "./verifier.js";

/** What the targets on one set of bins share. */
interface Shared {
  readonly model: ErrorModel;
  readonly catalogue: Catalogue;
}

/** Judges places for each of a verifier's targets, with the other targets and the libraries as its rivals. */
export class Judges {
  /** For each target, once they are needed. */
  private readonly references: References[] = [];

  constructor(
    private readonly verifier: Verifier,
    private readonly info: SceneInfo,
    private readonly libraries: readonly ReferenceLibrary[],
    private readonly shared: Map<Bins, Shared> = new Map(),
  ) {}

  /** Of the libraries. */
  get warnings(): Set<string> {
    return new Set([...this.shared.values()].flatMap(({ catalogue }) => catalogue.warnings));
  }

  /** For the same targets, some of which have other backdrops. */
  over(verifier: Verifier): Judges {
    return new Judges(verifier, this.info, this.libraries, this.shared);
  }

  /** One for each target that no pixel could ever confirm. */
  featurelessWarnings(): string[] {
    return this.verifier.targets.flatMap(({ name }, i) => {
      const { model, catalogue, scatter } = this.settingOf(i);
      const material = catalogue.targets[i];
      if (!material || leadOf(model.explain(scatter, purePixel(material)), material) >= CONFIRMING_LEAD) return [];
      return (
        `${name}: on these bands its spectrum is too featureless, or too like the ground's, ever to be confirmed. ` +
        'Its detections can be no more than "possible".'
      );
    });
  }

  /** `ground` stands in for the scatter of the target's backdrop. */
  judge(target: number, observation: Observation, ground?: Scatter): Verification {
    const { model, catalogue, scatter } = this.settingOf(target);
    this.references[target] ??= this.referencesOf(target);
    return judge(model.explain(ground ?? scatter, observation), catalogue.targets[target], this.references[target]);
  }

  private settingOf(target: number): Shared & { readonly scatter: Scatter } {
    const { targets, backdrops, mismatch } = this.verifier;
    const { bins, scatter } = backdrops[targets[target].backdrop];
    const shared = this.shared.get(bins) ?? {
      model: new ErrorModel(bins, mismatch),
      catalogue: new Catalogue(bins, targets, this.libraries, this.info),
    };
    this.shared.set(bins, shared);
    return { model: shared.model, catalogue: shared.catalogue, scatter };
  }

  /** Kinship is by name. A target whose names the library does not know is looked up in it by its spectrum. */
  private referencesOf(index: number): References {
    const { name, aliases } = this.verifier.targets[index];
    const { model, catalogue, scatter } = this.settingOf(index);
    const [named, material] = [catalogue.over(scatter), catalogue.targets[index]];
    const others: number[] = [];
    for (let row = catalogue.names.length; row < named.materials.length; row++)
      if (named.materials[row] !== material) others.push(row);
    const by = (names: readonly string[], target: number[] = others): References => {
      const kinshipOf = kinshipByName(names);
      const rows: Record<Kinship, number[]> = { same: [], holds: [], library: [], target };
      catalogue.names.forEach((sample, row) => void rows[kinshipOf(sample) ?? "library"].push(row));
      return { named, rows };
    };
    if (!material || catalogue.names.length === 0) return by([]);
    const references = by([name, ...aliases]);
    if (references.rows.same.length > 0) return references;
    const { bestMatch } = judge(model.explain(scatter, purePixel(material)), null, by([], []));
    return bestMatch && bestMatch !== NO_MATCH ? by([name, ...aliases, bestMatch]) : references;
  }
}
