import { dot, fromRows, type Matrix, pickRows, rowOf, rowsOf, times } from "../../compute/linalg/matrix.js";
import { type Bins, bridgeGaps, onBins } from "../../demix/identify/bins.js";
import type { Material, NamedSpectra } from "../../demix/identify/judge.js";
import type { Scatter } from "../../demix/identify/scatter.js";
import type { SceneInfo } from "../../raster/scene.js";
import {
  onGroups,
  type ReferenceLibrary,
  type SampleName,
  sampleName,
  scaleToLevel,
  usualLevel,
} from "../../spectra/reference-library.js";
import type { VerifierTarget } from "./verifier.js";

/** Those of a library's spectra that cover the bins, in its own units. */
interface BinnedLibrary {
  readonly names: readonly string[];
  readonly spectra: Matrix;
  readonly usual: number;
}

/** All that may explain a place, on one set of bins: the libraries' spectra, and after them the targets'. */
export class Catalogue {
  /** For each target; null if it has no spectrum that covers the bins. */
  readonly targets: readonly (Material | null)[];
  /** Of the libraries' rows. */
  readonly names: readonly SampleName[];
  readonly warnings: string[] = [];
  private readonly libraries: readonly BinnedLibrary[];
  private readonly byScales: Map<string, NamedSpectra> = new Map();

  constructor(
    private readonly bins: Bins,
    targets: readonly VerifierTarget[],
    libraries: readonly ReferenceLibrary[],
    info: SceneInfo,
  ) {
    this.targets = targets.map((target) => {
      const rows = rowsOf(onBins(target, bins)).filter(bridgeGaps);
      return rows.length > 0 ? { name: target.name, spectra: fromRows(rows) } : null;
    });
    this.libraries = libraries.map((library) => this.binned(library, info));
    this.names = this.libraries.flatMap(({ names }) => names.map(sampleName));
  }

  /** With the libraries in the units of that ground. */
  over({ mean }: Scatter): NamedSpectra {
    const level = Math.sqrt(dot(mean.data, mean.data) / mean.columns);
    const scales = this.libraries.map(({ usual }) => scaleToLevel(usual, level));
    const named = this.byScales.get(scales.join()) ?? this.scaledBy(scales);
    this.byScales.set(scales.join(), named);
    return named;
  }

  private scaledBy(scales: readonly number[]): NamedSpectra {
    const targets = this.targets.filter((target) => target !== null);
    const parts = [
      ...this.libraries.map(({ spectra }, i) => times(scales[i], spectra)),
      ...targets.map(({ spectra }) => spectra),
    ];
    const spectra = fromRows(parts.flatMap(rowsOf), this.bins.groups.length);
    const { columns } = spectra;
    const samples = this.names.map(({ name }, row) => ({
      name,
      spectra: { rows: 1, columns, data: rowOf(spectra, row) },
    }));
    return {
      spectra,
      materials: [...samples, ...targets.flatMap((target) => rowsOf(target.spectra).map(() => target))],
    };
  }

  private binned(library: ReferenceLibrary, info: SceneInfo): BinnedLibrary {
    const all = onGroups(library, info, this.bins.groups);
    const usual = usualLevel(all);
    const usable = rowsOf(all).flatMap((values, row) => (bridgeGaps(values) && values.some(Boolean) ? row : []));
    // A big library always has some partial spectra.
    if (usable.length < all.rows / 2) {
      const left = `${all.rows - usable.length} of its ${all.rows} spectra`;
      this.warnings.push(
        `${library.path}: ${left} cover too few of the bands in use, and were left out. Check its wavelengths.`,
      );
    }
    return { names: usable.map((row) => library.spectra[row].name), spectra: pickRows(all, usable), usual };
  }
}
