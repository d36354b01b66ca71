/** A material's spectra on one scene's bands. Each array has a value for every band, NaN where it has none. */
export interface Target {
  readonly name: string;
  /** The local files that the spectra came from. */
  readonly files: readonly string[];
  readonly spectra: readonly Float64Array[];
  /** Unit-norm atoms from a dictionary file, which the `paper` preset takes in place of `spectra`. */
  readonly atoms: readonly Float64Array[] | null;
  /** Whether the spectra are the scene's own pixels, and so in its units already. */
  readonly fromScene: boolean;
  /** Whether they are from a review's marks, whose units --target-scale does not speak of. */
  readonly isMarked?: boolean;
  /** Whether the spectra were measured on other bands than the scene's. */
  readonly resampled?: boolean;
  /** What a reflectance of 1 is in `spectra`, where their file says. */
  readonly reflectanceScale: number | null;
  /** What was done to the spectra, in plain words. */
  readonly notes: readonly string[];
  readonly warnings: readonly string[];
}

/** Of a scene's valid pixels, in its units. The arrays have a value for every band, NaN for one not in use. */
export interface SceneStatistics {
  readonly pixels: number;
  readonly mean: Float64Array;
  readonly deviation: Float64Array;
}
