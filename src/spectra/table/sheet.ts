import type { Series } from "./numbers.js";

/** A column of a table by columns, or a row of one by rows. */
export interface Strip extends Series {
  /** The cells before the numbers: headings and metadata. */
  readonly labels: readonly string[];
}

/** A table of either layout, as strips of one length. */
export interface Sheet {
  readonly strips: readonly Strip[];
  /** The strip of wavelengths or band numbers. Its labels say what the other strips' labels are. */
  readonly axis: number;
  /** What the axis is called, with any units. */
  readonly heading: string;
  /** Positions among the labels, from the likeliest to hold the spectra's names to the least. */
  readonly namePlaces: readonly number[];
  /** Further strips of wavelengths that no heading tells of, each for the strips that follow it. */
  readonly pairedAxes?: readonly number[];
  /** Why any of the strips may be no spectrum. */
  readonly doubt?: string;
}

export interface Named extends Strip {
  readonly name: string;
}

/** An axis with the strips that lie on it. */
export interface Group {
  readonly axis: Strip;
  readonly heading: string;
  readonly members: readonly Named[];
  /** All the table's strips but its axes, among which are any that label the spectra. */
  readonly others: readonly Strip[];
}

/** The strip with only the cells at these places. */
export function pick<T extends Strip>(strip: T, kept: readonly number[]): T {
  return { ...strip, cells: kept.map((i) => strip.cells[i]), lineOf: (cell) => strip.lineOf(kept[cell]) };
}

/** One way to read a table. The better evidence wins, and then the longer axis. */
export interface Layout {
  readonly isByRows: boolean;
  readonly evidence: number;
  readonly length: number;
  /** The row with the axis, or with its first value. */
  readonly start: number;
  readonly read: () => Sheet;
}

export const EVIDENCE = { count: 1, bandLabels: 2, shape: 3, caption: 4, heading: 5 } as const;

const NAME_CAPTIONS = [
  /^((spectr(um|a)|sample|material|target|file)[ _.]?)?names?$/i,
  /^(material|class|label|target|species|endmember|mineral)$/i,
  /^((spectr(um|a)|sample)[ _.]?)?id$|^(spectr(um|a)|sample)$/i,
];

/** The positions of captions such as "Sample name", the plainest first. */
export function captionedNames(captions: readonly string[]): number[] {
  return NAME_CAPTIONS.flatMap((pattern) => [...captions.keys()].filter((i) => pattern.test(captions[i])));
}
