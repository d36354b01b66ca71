import { publicName } from "../../../storage/location.js";
import { localOnly } from "../../../storage/paths.js";
import { type Metadata, sceneInfo } from "../../metadata/metadata.js";
import type { Scene, SceneAddress } from "../../scene.js";
import type { Shape } from "../raw/layout.js";
import type { SampleReader } from "../raw/reader.js";

export interface OpenedArray {
  readonly path: string;
  readonly format: string;
  readonly shape: Shape;
  readonly reader: SampleReader;
  readonly address: SceneAddress | null;
}

export function arrayScene({ path, format, shape, reader, address }: OpenedArray, facts: readonly Metadata[]): Scene {
  const stored = { ...shape, path: publicName(path), format, chunk: reader.chunk, storage: reader.storage };
  return {
    info: sceneInfo(stored, [{ files: localOnly([path]) }, ...facts]),
    lookup: null,
    address,
    read: (window) => reader.read(window),
    close: () => reader.close(),
  };
}
