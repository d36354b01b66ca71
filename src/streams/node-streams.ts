// biome-ignore lint/suspicious/noTsIgnore: it is for the declarations, which must compile with or without Node's types.
/** @ts-ignore Without Node's types, a stream is of any type. */
import type { Duplex, Readable, Writable } from "node:stream";
import type { ScoredTile, Tile } from "./tile.js";

export type TileReader = AsyncIterable<Tile> & Readable;
export type TileDemixer = AsyncIterable<ScoredTile> & Duplex;
export type LayerStitcher = Writable;
