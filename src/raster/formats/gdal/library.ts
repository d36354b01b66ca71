// The part of gdal-async that is used. Its own types are absent wherever it is not installed.
import type { Samples } from "../../../compute/block.js";

export type Items = Readonly<Record<string, string>>;

export interface GdalBand {
  readonly dataType: string | null;
  readonly blockSize: { readonly x: number; readonly y: number };
  readonly description: string;
  readonly noDataValue: number | null;
  readonly scale: number | null;
  readonly offset: number | null;
  readonly colorInterpretation: string | undefined;
  getMaskFlags(): number;
  getMaskBand(): GdalBand;
  readonly pixels: {
    read(x: number, y: number, width: number, height: number, data: Samples, options: ReadOptions): unknown;
  };
  getMetadata(domain?: string): Items;
}

/** `offset` counts samples. */
interface ReadOptions {
  readonly offset: number;
}

export interface GdalDataset {
  readonly driver: { readonly description: string };
  readonly rasterSize: { readonly x: number; readonly y: number };
  readonly bands: { count(): number; get(number: number): GdalBand };
  readonly geoTransform: readonly number[] | null;
  readonly srs: { toWKT(): string } | null;
  getGCPs(): readonly Readonly<Record<"dfGCPPixel" | "dfGCPLine" | "dfGCPX" | "dfGCPY" | "dfGCPZ", number>>[];
  getGCPProjection(): string;
  getMetadata(domain?: string): Items;
  getFileList(): string[];
  close(): void;
}

export interface Gdal {
  readonly config: { get(key: string): string | null; set(key: string, value: string): void };
  open(path: string): GdalDataset;
}
