import { dot, fromRows, meanRow, pickRows, rowsOf } from "../../compute/linalg/matrix.js";
import { bridgeGaps } from "../../demix/identify/bins.js";
import { ErrorModel, type Observation } from "../../demix/identify/hypotheses.js";
import {
  CONFIRMING_LEAD,
  greatestLead,
  judge,
  type Kinship,
  type Material,
  type References,
} from "../../demix/identify/judge.js";
import type { Scatter } from "../../demix/identify/scatter.js";
import { NO_MATCH, type Verification } from "../../demix/identify/verification.js";
import type { SceneInfo } from "../../raster/scene.js";
import { kinshipByName, materialOf, onGroups, type ReferenceLibrary } from "../../spectra/reference-library.js";
import { onBins, type Verifier } from "./verifier.js";

interface Named {
  readonly name: string;
  readonly values: Float64Array;
}

function referencesOf(named: readonly Named[], kinships: readonly Kinship[], bins: number): References {
  return {
    names: named.map(({ name }) => name),
    kinships,
    spectra: fromRows(
      named.map(({ values }) => values),
      bins,
    ),
  };
}

/** Judges places for each of a verifier's targets, with the other targets and the libraries as its rivals. */
export class Judges {
  readonly warnings: Set<string> = new Set();
  private readonly models: readonly ErrorModel[];
  /** For each backdrop, once it is needed. */
  private readonly binned: Named[][] = [];

  constructor(
    private readonly verifier: Verifier,
    private readonly info: SceneInfo,
    private readonly libraries: readonly ReferenceLibrary[],
  ) {
    this.models = verifier.backdrops.map(({ bins, scatter }) => new ErrorModel(bins, scatter, verifier.mismatch));
  }

  /** One for each target that no pixel could ever confirm. */
  featurelessWarnings(): string[] {
    return this.verifier.targets.flatMap(({ name, backdrop }, i) => {
      const material = this.materialOf(i);
      if (!material || greatestLead(this.models[backdrop], material.spectra) >= CONFIRMING_LEAD) return [];
      return (
        `${name}: on these bands its spectrum is too featureless, or too like the ground's, ever to be confirmed. ` +
        'Its detections can be no more than "possible".'
      );
    });
  }

  /** Setting one up takes as long as judging a few places. `scatter` stands in for that of the target's backdrop. */
  judgeFor(target: number, scatter?: Scatter): (observation: Observation) => Verification {
    const { targets, backdrops } = this.verifier;
    const { backdrop } = targets[target];
    const { bins } = backdrops[backdrop];
    const library = this.libraryOn(backdrop);
    const others = targets.flatMap((other, i) =>
      i === target
        ? []
        : rowsOf(onBins(other, bins))
            .filter(bridgeGaps)
            .map((values) => ({ name: other.name, values })),
    );
    const kinships = [...this.kinshipsOf(target, library), ...others.map((): Kinship => "target")];
    const references = referencesOf([...library, ...others], kinships, bins.groups.length);
    const material = this.materialOf(target);
    const model = scatter ? new ErrorModel(bins, scatter, this.verifier.mismatch) : this.models[backdrop];
    return (observation) => judge(model, observation, material, references);
  }

  private materialOf(index: number): Material | null {
    const target = this.verifier.targets[index];
    const { bins } = this.verifier.backdrops[target.backdrop];
    return target.spectra.rows > 0 ? { name: target.name, spectra: onBins(target, bins) } : null;
  }

  private libraryOn(backdrop: number): Named[] {
    const { bins, scatter } = this.verifier.backdrops[backdrop];
    const level = Math.sqrt(dot(scatter.mean.data, scatter.mean.data) / bins.groups.length);
    this.binned[backdrop] ??= this.libraries.flatMap((library) => {
      const all = onGroups(library, this.info, bins.groups, level).map((values, i) => ({
        name: library.spectra[i].name,
        values,
      }));
      const usable = all.filter(({ values }) => bridgeGaps(values) && values.some((value) => value !== 0));
      // A big library always has some partial spectra.
      if (usable.length < all.length / 2) {
        const left = `${all.length - usable.length} of its ${all.length} spectra`;
        this.warnings.add(
          `${library.path}: ${left} cover too few of the bands in use, and were left out. Check its wavelengths.`,
        );
      }
      return usable;
    });
    return this.binned[backdrop];
  }

  /** By name. A target whose names the library does not know is looked up in it by its spectrum. */
  private kinshipsOf(index: number, library: readonly Named[]): Kinship[] {
    const { name, aliases, backdrop } = this.verifier.targets[index];
    const by = (names: readonly string[]): Kinship[] => {
      const materials = [...new Set(names.map(materialOf))].filter(Boolean);
      return library.map((entry) =>
        names.includes(entry.name) ? "same" : (kinshipByName(entry.name, materials) ?? "library"),
      );
    };
    const material = this.materialOf(index);
    if (!material || library.length === 0) return by([]);
    const kinships = by([name, ...aliases]);
    if (kinships.includes("same")) return kinships;
    const { spectra } = material;
    const observation = { spectrum: meanRow(spectra), around: pickRows(spectra, []) };
    const { bestMatch } = judge(
      this.models[backdrop],
      observation,
      null,
      referencesOf(library, by([]), spectra.columns),
    );
    return bestMatch && bestMatch !== NO_MATCH ? by([name, ...aliases, bestMatch]) : kinships;
  }
}
